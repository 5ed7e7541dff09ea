/* Times the C header for queries.py: lookups FILE.rpd POINTS AXIS VALUE ...
 *
 * POINTS holds float64 columns of SIR, CNR, shape and Pd. Prints the best seconds for a point of an
 * array of Pds, of an array of SIRs and of single calls; with Pfa left free, for a set threshold and
 * for Pd; and for binding and loading.
 */
#include <time.h>

#include "radarpd_table.h"

#define BEST_OF_FIVE(work, count)                                                                  \
    do {                                                                                           \
        double best = INFINITY;                                                                    \
        for (int run = 0; run < 5; run++) {                                                        \
            const clock_t start = clock();                                                         \
            work;                                                                                  \
            best = fmin(best, (double)(clock() - start) / CLOCKS_PER_SEC / (count));               \
        }                                                                                          \
        printf("%g\n", best);                                                                      \
    } while (0)

static void check(radarpd_status status)
{
    if (status == RADARPD_OK) return;
    fprintf(stderr, "%s\n", radarpd_message(status));
    exit(1);
}

static radarpd_status pd_at(const radarpd_table *table, double sir_db, double cnr_db, double shape,
                            double pfa, double *pd)
{
    const radarpd_setting point[] = {{"cnr_db", cnr_db}, {"shape", shape}, {"pfa", pfa}};
    return radarpd_pd_at(table, sir_db, point, 3, pd);
}

double *out; /* visible outside, so that the compiler keeps the work */

int main(int count, char **words)
{
    radarpd_table table, radar;
    radarpd_setting mode[RADARPD_MOST_AXES];
    size_t settings = 0;
    for (int i = 3; i + 1 < count; i += 2) /* the last is pfa */
        mode[settings++] = (radarpd_setting){words[i], atof(words[i + 1])};
    check(radarpd_load(&table, words[1]));
    check(radarpd_bind(&radar, &table, mode, settings));

    FILE *file = fopen(words[2], "rb");
    fseek(file, 0, SEEK_END);
    const size_t n = (size_t)ftell(file) / 32;
    double *sir = malloc(40 * n), *cnr = sir + n, *shape = cnr + n, *pd = shape + n;
    rewind(file);
    if (fread(sir, 32, n, file) != n) return 1;
    out = pd + n;

    BEST_OF_FIVE(check(radarpd_pd_array(&radar, n, sir, cnr, shape, out)), n);
    BEST_OF_FIVE(check(radarpd_required_sir_array(&radar, n, pd, cnr, shape, out)), n);
    BEST_OF_FIVE(for (size_t i = 0; i < n; i++)
                     check(radarpd_pd(&radar, sir[i], cnr[i], shape[i], out + i)),
                 n);

    radarpd_table any_pfa;
    const size_t few = n / 20;
    double *v = pd; /* which is no longer needed */
    check(radarpd_bind(&any_pfa, &table, mode, settings - 1));
    for (size_t i = 0; i < few; i++) check(radarpd_threshold(&radar, cnr[i], shape[i], v + i));
    BEST_OF_FIVE(check(radarpd_survival_array(&any_pfa, few, v, sir, cnr, shape, out)), few);
    BEST_OF_FIVE(for (size_t i = 0; i < few; i++)
                     check(pd_at(&any_pfa, sir[i], cnr[i], shape[i], radar.pfa, out + i)),
                 few);

    BEST_OF_FIVE(radarpd_free(&radar); check(radarpd_bind(&radar, &table, mode, settings)), 1);
    BEST_OF_FIVE(radarpd_free(&table); check(radarpd_load(&table, words[1])), 1);
    return 0;
}
