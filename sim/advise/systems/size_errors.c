#include "advise/systems/size_errors.h"

#include "advise/census/listing.h"

#include <math.h>

/* The errors were summed over all the records that were read, and we assume that the distinct ones
 * have their share. The correction has noise of its own, which can exceed the error that the bytes
 * of whole records suggest, since short files and the first estimates count in it too. */
void measure_record_sizes(struct holding *holding)
{
    const struct census *census = holding->census;
    struct setup setup = holding->setup;
    /* A large record's size is worked out from those of its parts, and so has their errors. */
    setup.size_class = (unsigned)min_u64(setup.size_class, RECORD_CLASSES - 1);
    const struct size_audit *audit = &census->read.size_audits[setup.codec][setup.size_class];
    double estimated = census->totals.estimated[setup.codec][setup.size_class];
    double read_blocks =
        census_share_read(census) * holding->all.records[setup.size_class].sectors[setup.codec];
    if (estimated > 0)
        holding->size_error = sqrt(estimated / holding->all.records[setup.size_class].records /
                                   census_share_read(census)) *
                              record_sizes_error(&census->sizes[setup.codec], setup.size_class);
    holding->size_factor = fmax(0, 1 + ratio_or(audit->too_low - audit->too_high, read_blocks, 0));
    holding->size_error =
        fmax(holding->size_error,
             ratio_or(sqrt(audit->variance), holding->size_factor * read_blocks, 0));
}
