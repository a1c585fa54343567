/* The tables in which public traces come. docs/traces.md cites the description of each. */
#include "workload/formats/evidence.h"
#include "workload/formats/scan.h"
#include "workload/formats/table.h"

#include <math.h>

#define TECTONIC_COLUMNS "file,offset,bytes,time_s,op"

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

static bool has_listed_operations(struct layout *layout, const struct preview *preview)
{
    size_t listed = 0, place = (size_t)(layout_column(layout, OPERATION) - layout->columns);
    enum direction direction;
    for (size_t row = 0; row < preview->count; row++)
        listed += operation_list_find(
            &layout->operations, cell_at(cutter_cut(preview->cutter, preview->lines[row]), place),
            &direction);
    return 2 * listed > preview->count;
}

/* The count of cells tells the releases apart. To the first five columns, Baleen's add a namespace
 * and a user; or a pipeline and those two; or those two, a host and a count; or those two, a shard,
 * a count and a host. CacheLib's has eleven, in another order. A block has a chunk of its own for
 * each shard and host. */
static bool fits_tectonic(struct layout *layout, const struct preview *preview, struct error *error)
{
    enum { COMMON = 5, LEAST = 7, MOST = 11 };
    static const char *const releases[] = {
        TECTONIC_COLUMNS ",skip,skip", TECTONIC_COLUMNS ",skip,skip,skip",
        TECTONIC_COLUMNS ",skip,skip,file,count", TECTONIC_COLUMNS ",skip,skip,file,count,file",
        "time_s,file,skip,bytes,offset,skip,skip,op,count,file,file"};
    size_t cells =
        preview->count ? count_fields(cutter_cut(preview->cutter, preview->lines[0])) : 0;
    if (layout->count > COMMON || cells < LEAST || cells > MOST)
        return layout->count > COMMON; /* A header has named the columns. */
    layout->count = 0;
    layout_name_columns(layout, releases[cells - LEAST], error);
    layout_column(layout, OPERATION)->style = LISTED;
    struct evidence times = evidence_for(layout, preview, TIME);
    return calendar_unit_ns(&times) == SECOND && has_listed_operations(layout, preview);
}

/* The length comes twice, in sectors and in bytes. The driver adds a sector to some requests, all
 * of which are otherwise whole blocks of 4 KiB. */
static bool fits_nexus5(struct layout *layout, const struct preview *preview, struct error *error)
{
    (void)error;
    double sectors = evidence_of(layout, preview, &layout->columns[1]).median;
    layout->length_grain = 4 * KIB;
    return fabs(sectors * SECTOR - evidence_for(layout, preview, LENGTH).median) <= SECTOR &&
           evidence_for(layout, preview, TIME).has_fraction &&
           has_listed_operations(layout, preview);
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
const struct trace_format tectonic_format = {
    "tectonic",
    table_parse,
    "nnnnnnnnnn",
    "block offset bytes seconds op namespace user shard count host",
    .columns = TECTONIC_COLUMNS,
    .operations = "read=1,2,5,getChunk* write=3,4,6,putChunk*",
    .header = "blockid=file iooffset=offset iosize=bytes optime=time_s opname=op opcount?=count "
              "rsshardid?=file hostname?=file",
    .fits = fits_tectonic};
/* Bit 0 of the type marks a write, and bit 2 a request that found the queue empty. */
const struct trace_format nexus5_format = {
    "nexus5",
    table_parse,
    "nnnnnnnn",
    "sector sectors bytes type queued_s started_s issued_s ended_s",
    .is_in_completion_order = true,
    .columns = "sector,skip,bytes,op,time_s,skip,skip,skip",
    .operations = "read=0,2,4,6 write=1,3,5,7",
    .fits = fits_nexus5};
const struct trace_format thesios_format = {
    "thesios",
    table_parse,
    "wnwnwwwwnwnnnnnnn",
    "file,offset,application,...,READ|WRITE,...,bytes,...,seconds,...",
    .columns =
        "file,offset,skip,skip,skip,skip,op,skip,skip,skip,bytes,skip,skip,time_s,skip,skip,skip",
    .header =
        "filename=file fileoffset=offset optype=op requestiosizebytes=bytes starttime=time_s"};
