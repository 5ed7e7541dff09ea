/* Answers "sir_db pd cnr_db shape" lines from a table, or with a second argument lines of
 * "v sir_db cnr_db shape". Any allocation after loading aborts. */
#include <stdlib.h>
static int loaded;
#define malloc(size) (loaded ? (abort(), (void *)0) : malloc(size))
#define calloc(count, size) (loaded ? (abort(), (void *)0) : calloc(count, size))
#include "radarpd_table.h"

int main(int count, char **arguments)
{
    radarpd_table table;
    double v, sir_db, pd, cnr_db, shape, answers[3];
    radarpd_status status = radarpd_load(&table, count > 1 ? arguments[1] : "");
    if (status != RADARPD_OK) {
        puts(radarpd_message(status));
        return 1;
    }
    loaded = 1;
    while (count > 2 && scanf("%lf %lf %lf %lf", &v, &sir_db, &cnr_db, &shape) == 4)
        puts(radarpd_message(radarpd_survival(&table, v, sir_db, cnr_db, shape, answers)));
    while (scanf("%lf %lf %lf %lf", &sir_db, &pd, &cnr_db, &shape) == 4) {
        status = radarpd_pd(&table, sir_db, cnr_db, shape, &answers[0]);
        radarpd_required_sir(&table, pd, cnr_db, shape, &answers[1]);
        radarpd_threshold(&table, cnr_db, shape, &answers[2]);
        printf("%d %.17g %.17g %.17g\n", (int)status, answers[0], answers[1], answers[2]);
    }
    radarpd_free(&table);
    return 0;
}
