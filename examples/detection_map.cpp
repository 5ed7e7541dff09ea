// Pd along a line of sight, for two radar modes, from a table that holds them all.
//
//     radarpd export tables/default.zarr default.rpd
//     c++ -O2 -I . examples/detection_map.cpp -o detection_map && ./detection_map default.rpd
#include <cmath>
#include <cstdio>
#include <stdexcept>
#include <string>
#include <vector>

#include "radarpd_table.h"

class Table {
public:
    explicit Table(const char *path) { check(radarpd_load(&table_, path)); }
    Table(const Table &whole, const std::vector<radarpd_setting> &mode)
    {
        check(radarpd_bind(&table_, &whole.table_, mode.data(), mode.size()));
    }
    Table(const Table &) = delete;
    Table &operator=(const Table &) = delete;
    ~Table() { radarpd_free(&table_); }

    const char *detector() const { return radarpd_option(&table_, "detector"); }

    std::vector<double> pd(const std::vector<double> &sir_db, const std::vector<double> &cnr_db,
                           const std::vector<double> &shape) const
    {
        std::vector<double> found(sir_db.size());
        check(radarpd_pd_array(&table_, found.size(), sir_db.data(), cnr_db.data(), shape.data(),
                               found.data()));
        return found;
    }

private:
    void check(radarpd_status status) const
    {
        if (status == RADARPD_OK) return;
        const std::string axis = table_.refused ? std::string(table_.refused) + ": " : "";
        throw std::runtime_error(axis + radarpd_message(status));
    }
    radarpd_table table_;
};

int main(int count, char **arguments)
try {
    const Table table(count > 1 ? arguments[1] : "default.rpd");
    std::vector<double> km, sir_db, cnr_db, shape;
    for (double range = 10; range <= 40; range += 5) {
        // The target's echo falls with the fourth power of range, and the sea's with the third.
        const double snr_db = 72 - 40 * std::log10(range);
        km.push_back(range);
        cnr_db.push_back(50 - 30 * std::log10(range));
        sir_db.push_back(snr_db - 10 * std::log10(1 + std::pow(10, cnr_db.back() / 10)));
        shape.push_back(range / 5);
    }
    std::printf("# %s\npulses km sir_db cnr_db shape pd\n", table.detector());
    for (double pulses : {1, 4}) {
        const Table radar(table,
                          {{"pulses", pulses}, {"pfa", 1e-4}, {"swerling", 2}, {"rho_clutter", 0}});
        const std::vector<double> pd = radar.pd(sir_db, cnr_db, shape);
        for (size_t i = 0; i < pd.size(); i++)
            std::printf("%g %g %.4f %.4f %g %.4f\n", pulses, km[i], sir_db[i], cnr_db[i], shape[i],
                        pd[i]);
    }
} catch (const std::runtime_error &error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
}
