/* driver ask FILE AXIS VALUE ...: binds the settings, and answers lines of "sir_db pd cnr_db shape"
 * in every way. driver set FILE AXIS VALUE ...: the same for lines of "v sir_db cnr_db shape".
 * driver try FILE ...: loads each file, uses all of it, and prints its status. */
#include "radarpd_table.h"

enum { MOST = 400 };
static double sir[MOST], pd[MOST], cnr[MOST], shape[MOST], pds[MOST], sirs[MOST];

static int ask(const char *path, radarpd_setting *point, size_t count)
{
    radarpd_table table, radar;
    size_t n = 0;
    radarpd_load(&table, path);
    const radarpd_status status = radarpd_bind(&radar, &table, point, count);
    if (status != RADARPD_OK) printf("%s: %s\n", radar.refused, radarpd_message(status));
    while (n < MOST && scanf("%lf %lf %lf %lf", sir + n, pd + n, cnr + n, shape + n) == 4) n++;
    memcpy(pds, sir, sizeof sir);
    const radarpd_status first = radarpd_pd_array(&radar, n, pds, cnr, shape, pds);
    radarpd_required_sir_array(&radar, n, pd, cnr, shape, sirs);
    for (size_t i = 0; i < n; i++) {
        double found[6];
        point[count].value = cnr[i], point[count + 1].value = shape[i];
        radarpd_pd(&radar, sir[i], cnr[i], shape[i], found);
        radarpd_pd_at(&table, sir[i], point, count + 2, found + 1);
        radarpd_required_sir(&radar, pd[i], cnr[i], shape[i], found + 2);
        radarpd_required_sir_at(&table, pd[i], point, count + 2, found + 3);
        radarpd_threshold(&radar, cnr[i], shape[i], found + 4);
        radarpd_threshold_at(&table, point, count + 2, found + 5);
        printf("%d %.17g %.17g %.17g %.17g %.17g %.17g %.17g %.17g\n", (int)first, pds[i], found[0],
               found[1], sirs[i], found[2], found[3], found[4], found[5]);
    }
    if (!n && status == RADARPD_OK)
        printf("%s; %s\n", radarpd_option(&radar, "detector"),
               radarpd_option(&radar, "reference_texture"));
    radarpd_free(&table), radarpd_free(&radar);
    return 0;
}

/* Prints the status and the answer of the array, of the single call, and of the whole table. */
static int set(const char *path, radarpd_setting *point, size_t count)
{
    static double v[MOST];
    radarpd_table table, radar;
    size_t n = 0;
    radarpd_load(&table, path);
    radarpd_bind(&radar, &table, point, count);
    while (n < MOST && scanf("%lf %lf %lf %lf", v + n, sir + n, cnr + n, shape + n) == 4) n++;
    memcpy(pds, v, sizeof v);
    const int first = (int)radarpd_survival_array(&radar, n, pds, sir, cnr, shape, pds);
    for (size_t i = 0; i < n; i++) {
        double found[2];
        point[count].value = cnr[i], point[count + 1].value = shape[i];
        const int single = (int)radarpd_survival(&radar, v[i], sir[i], cnr[i], shape[i], found);
        const int at = (int)radarpd_survival_at(&table, v[i], sir[i], point, count + 2, found + 1);
        printf("%d %d %d %.17g %.17g %.17g\n", first, single, at, pds[i], found[0], found[1]);
    }
    radarpd_free(&table), radarpd_free(&radar);
    return 0;
}

static double within(const radarpd_axis *axis, size_t i)
{
    const double low = axis ? axis->nodes[i % axis->count] : 0;
    if (!axis || axis->kind != RADARPD_RANGE || i % axis->count == axis->count - 1) return low;
    return isfinite(low) ? (low + axis->nodes[i % axis->count + 1]) / 2 : low;
}

static void use(const radarpd_table *table, size_t choice)
{
    static const double odd[] = {-INFINITY, INFINITY, NAN, 1e300, -1e300, 0};
    radarpd_table radar;
    radarpd_setting mode[RADARPD_MOST_AXES];
    size_t count = 0;
    for (size_t i = 0; i < table->axis_count; i++)
        if (strcmp(table->axes[i].name, "cnr_db") && strcmp(table->axes[i].name, "shape"))
            mode[count].name = table->axes[i].name,
            mode[count++].value = within(table->axes + i, choice);
    radarpd_bind(&radar, table, mode, count);
    for (size_t i = 0; i < 70; i++) {
        sir[i] = i < 6 ? odd[i] : (double)i - 20, pd[i] = (double)(i + 1) / 70;
        cnr[i] = within(radarpd_find_axis(table, "cnr_db"), i);
        shape[i] = within(radarpd_find_axis(table, "shape"), i / 7);
        radarpd_threshold(&radar, cnr[i], shape[i], pds);
        radarpd_pd(table, sir[i], cnr[i], shape[i], pds);
    }
    radarpd_pd_array(&radar, 70, sir, cnr, shape, pds);
    radarpd_required_sir_array(&radar, 70, pd, cnr, shape, sirs);
    radarpd_option(table, "absent");
    radarpd_free(&radar);
    /* The last setting is pfa, if the file is as radarpd writes it. */
    radarpd_bind(&radar, table, mode, count ? count - 1 : 0);
    for (size_t i = 0; i < 70; i += 3) {
        const double v = i < 18 ? odd[i / 3] : (double)i / 4;
        radarpd_survival(&radar, v, sir[i % 7 ? i : i / 7], cnr[i], shape[i], pds);
    }
    radarpd_free(&radar);
}

int main(int count, char **words)
{
    if (strcmp(words[1], "try")) {
        radarpd_setting point[RADARPD_MOST_AXES];
        size_t given = 0;
        for (int i = 3; i + 1 < count; i += 2)
            point[given].name = words[i], point[given++].value = atof(words[i + 1]);
        point[given].name = "cnr_db", point[given + 1].name = "shape";
        return (strcmp(words[1], "ask") ? set : ask)(words[2], point, given);
    }
    for (int i = 2; i < count; i++) {
        radarpd_table table;
        printf("%d\n", (int)radarpd_load(&table, words[i]));
        use(&table, 0), use(&table, 1);
        radarpd_free(&table);
    }
    return 0;
}
