/* Answers "sir_db pd cnr_db shape" lines from a table. Any allocation after loading aborts. */
#include <stdlib.h>
static int loaded;
#define malloc(size) (loaded ? (abort(), (void *)0) : malloc(size))
#include "radarpd_table.h"

int main(int count, char **arguments)
{
    radarpd_table table;
    double sir_db, pd, cnr_db, shape, answers[3];
    radarpd_status status = radarpd_load(&table, count > 1 ? arguments[1] : "");
    if (status != RADARPD_OK) {
        puts(radarpd_message(status));
        return 1;
    }
    loaded = 1;
    while (scanf("%lf %lf %lf %lf", &sir_db, &pd, &cnr_db, &shape) == 4) {
        status = radarpd_pd(&table, sir_db, cnr_db, shape, &answers[0]);
        radarpd_required_sir(&table, pd, cnr_db, shape, &answers[1]);
        radarpd_threshold(&table, cnr_db, shape, &answers[2]);
        printf("%d %.17g %.17g %.17g\n", (int)status, answers[0], answers[1], answers[2]);
    }
    radarpd_free(&table);
    return 0;
}
