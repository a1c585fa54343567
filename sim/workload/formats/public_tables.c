/* The tables in which public traces come. docs/traces.md cites the description of each. */
#include "workload/formats/evidence.h"
#include "workload/formats/table.h"

static struct evidence evidence_for(struct layout *layout, const struct preview *preview,
                                    enum role role)
{
    return evidence_of(layout, preview, layout_column(layout, role));
}

/* These traces carry dates, which show their unit. A copy that has none is taken at its word. */
static bool fits_dated(struct layout *layout, const struct preview *preview, struct error *error)
{
    (void)error;
    struct evidence times = evidence_for(layout, preview, TIME);
    struct column *time = layout_column(layout, TIME);
    if (calendar_unit_ns(&times))
        time->unit = calendar_unit_ns(&times);
    else if (!layout->time_unit_ns)
        layout_assume(layout,
                      "the times are no dates, and were taken to be in the format's %s; "
                      "trace.time_unit says otherwise",
                      time_unit_name(time->unit));
    return true;
}

static bool fits_spc(struct layout *layout, const struct preview *preview, struct error *error)
{
    (void)preview, (void)error;
    return layout->allows_more_cells = true;
}

static bool fits_systor(struct layout *layout, const struct preview *preview, struct error *error)
{
    (void)error;
    struct evidence times = evidence_for(layout, preview, TIME);
    layout->allows_no_operation = true;
    return calendar_unit_ns(&times) == SECOND;
}

static bool fits_tencent(struct layout *layout, const struct preview *preview, struct error *error)
{
    (void)error;
    struct evidence times = evidence_for(layout, preview, TIME);
    if (calendar_unit_ns(&times) != SECOND)
        layout_assume(layout, "five numbers a line were taken for Tencent's: seconds, sector, "
                              "sectors, 1 for a write, and volume; trace.columns says otherwise");
    return !times.has_fraction;
}

static bool fits_cloudphysics(struct layout *layout, const struct preview *preview,
                              struct error *error)
{
    (void)error;
    size_t opcodes = 0;
    for (size_t row = 0; row < preview->count; row++)
        opcodes +=
            is_operation(cell_at(cutter_cut(preview->cutter, preview->lines[row]), 2), SCSI_OPCODE);
    return 2 * opcodes > preview->count &&
           evidence_of(layout, preview, layout->columns).most <= 2 &&
           evidence_for(layout, preview, LENGTH).median >= SECTOR;
}

/* DiskSim's times are milliseconds with a fraction. MQSim has the same columns, in nanoseconds. */
static bool fits_disksim(struct layout *layout, const struct preview *preview, struct error *error)
{
    enum { MOST_DEVICES = 1 << 16, LAST_FIO_DIRECTION = 2, LEAST_GAP_NS = 100 };
    struct evidence times = evidence_for(layout, preview, TIME),
                    offsets = evidence_for(layout, preview, OFFSET);
    struct evidence lengths = evidence_for(layout, preview, LENGTH);
    bool is_coarse = times.has_fraction || (times.gap > 0 && times.gap < LEAST_GAP_NS);
    if (!layout->time_unit_ns) {
        layout_column(layout, TIME)->unit = is_coarse ? MILLISECOND : 1;
        layout_assume(layout,
                      "five numbers a line were taken for %s: time, device, sector, sectors and "
                      "flags, where 0 writes; trace.columns or trace.time_unit says otherwise",
                      is_coarse ? "DiskSim's, in milliseconds" : "MQSim's, in nanoseconds");
    }
    struct evidence devices = evidence_for(layout, preview, VOLUME);
    if (devices.count == 0 || devices.most >= MOST_DEVICES || lengths.median == 0 ||
        (calendar_unit_ns(&times) == SECOND && times.gap < LEAST_GAP_NS) ||
        (offsets.most <= LAST_FIO_DIRECTION && lengths.bits % SECTOR == 0))
        return false;
    return (offsets.bits | lengths.bits) % SECTOR != 0 ||
           fail_input(error, "it could be DiskSim's, in sectors, or a table in bytes; say which "
                             "with trace.format=disksim or trace.columns");
}

/* Without blkreplay's semicolons, a table must have exactly its six columns, and lengths that
 * cannot be bytes. */
static bool fits_blkreplay(struct layout *layout, const struct preview *preview,
                           struct error *error)
{
    (void)error;
    bool has_semicolons = preview->cutter->delimiter == ';';
    layout->may_end_early = layout->allows_more_cells = has_semicolons;
    return evidence_for(layout, preview, TIME).has_fraction &&
           (has_semicolons || evidence_for(layout, preview, LENGTH).bits % SECTOR != 0);
}

#define TABLE(name, shape, usage, list, check)                                                     \
    {                                                                                              \
        name, table_parse, shape, usage, .columns = (list), .fits = (check)                        \
    }

const struct trace_format msr_format =
    TABLE("msr", "nwnwnnn", "time,host,disk,Read|Write,offset,bytes,latency",
          "time_100ns,volume,volume,op,offset,bytes,skip", fits_dated);
const struct trace_format spc_format = TABLE("spc", "nnnwn", "unit,sector,bytes,R|W,seconds",
                                             "volume,sector,bytes,op,time_s", fits_spc);
const struct trace_format alibaba_format =
    TABLE("alibaba", "nwnnn", "device,R|W,offset,bytes,microseconds",
          "volume,op,offset,bytes,time_us", fits_dated);
const struct trace_format disksim_format =
    TABLE("disksim", "nnnnn", "time device sector sectors flags",
          "time_ms,volume,sector,sectors,op_flags", fits_disksim);
const struct trace_format tencent_format =
    TABLE("tencent", "nnnnn", "seconds,sector,sectors,0|1,volume",
          "time_s,sector,sectors,op_write_1,volume", fits_tencent);
const struct trace_format systor_format =
    TABLE("systor", "nnwnnn", "seconds,response,R|W,LUN,offset,bytes",
          "time_s,skip,op,volume,offset,bytes", fits_systor);
const struct trace_format cloudphysics_format =
    TABLE("cloudphysics", "nnwnn", "version,seconds,opcode,bytes,sector",
          "skip,time_s,op_scsi,bytes,sector", fits_cloudphysics);
const struct trace_format blkreplay_format =
    TABLE("blkreplay", "nnnwnn", "seconds ; sector ; sectors ; R|W ; delay ; duration",
          "time_s,sector,sectors,op,skip,skip", fits_blkreplay);
