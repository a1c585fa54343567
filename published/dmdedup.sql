-- The figures in the text of sections 4.2 and 6.2 of the Dmdedup report. The micro tests run at a
-- sixteenth of the size, so a cache of 250kB stands for 4 MB and 112MB for 1,780.

CREATE TEMP VIEW result AS
SELECT label, throughput_mib_s * 1.048576 AS mb_s, iops,
       (SELECT 1.0 * blocks FROM device_io WHERE run_id = id AND cause = 'metadata_page' AND op = 'write')
           / blocks_written AS metadata_pages
FROM trial;

-- The claim, its run, and the published figure or range.
INSERT INTO claim (claim, least, most, simulated, role)
SELECT column1, column3, column4,
       (SELECT iif(column1 LIKE '%IOPS', iops, iif(column1 LIKE '%MB/s', mb_s, metadata_pages))
        FROM result WHERE label = column2), iif(column2 IN ('sequential raw', 'sequential inram'), 'fit', 'predict')
FROM (VALUES
 ('sequential, raw device: MB/s', 'sequential raw', 147, NULL),
 ('sequential, INRAM: MB/s', 'sequential inram', 147, NULL),
 ('sequential, DTB, 4 MB cache: MB/s', 'sequential dtb 250kB', 34, NULL),
 ('sequential, DTB, 135% cache: MB/s', 'sequential dtb 112MB', 147, NULL),
 ('sequential, CBT, commit each write, 4 MB cache: MB/s', 'sequential cbt 1 250kB', 3, NULL),
 ('sequential, CBT, commit each write, 135% cache: MB/s', 'sequential cbt 1 112MB', 6, NULL),
 ('sequential, CBT, commit each 1,000, 4 MB cache: MB/s', 'sequential cbt 1000 250kB', 13, NULL),
 ('sequential, CBT, commit each 1,000, 50% cache: MB/s', 'sequential cbt 1000 41.3MB', 34, NULL),
 ('sequential, CBT, commit each 1,000, 135% cache: MB/s', 'sequential cbt 1000 112MB', 34, NULL),
 ('sequential, CBT, no commits, 135% cache: MB/s', 'sequential cbt 0 112MB', 95, NULL),
 ('CBT, commit each write, unique: metadata pages per write', 'sequential cbt 1 112MB', 14, NULL),
 ('CBT, commit each write, duplicates: metadata pages per write', 'sequential duplicates cbt 1', 10, NULL),
 ('sequential duplicates, CBT, commit each write: MB/s', 'sequential duplicates cbt 1', 12, NULL),
 ('random, raw device: IOPS', 'random raw', 420, NULL),
 ('random, the fastest setting (INRAM): IOPS', 'random inram', 11100, NULL),
 ('random, the slowest setting (CBT, commit each write): IOPS', 'random cbt 1 250kB', 670, NULL),
 ('random, DTB, 4 MB cache: IOPS', 'random dtb 250kB', 670, 11100),
 ('random, CBT, commit each 1,000, 135% cache: IOPS', 'random cbt 1000 112MB', 670, 11100));

-- The claim, the faster run, the slower run, and the published range. One that spans 1 has no direction.
INSERT INTO claim (claim, least, most, neutral, simulated)
SELECT column1, column4, column5, iif(column4 > 1, 1, NULL),
       (SELECT a.mb_s / b.mb_s FROM result a, result b WHERE a.label = column2 AND b.label = column3)
FROM (VALUES
 ('sequential duplicates, INRAM: times the raw device', 'sequential duplicates memory 0', 'sequential raw', 1.4, 2),
 ('sequential duplicates, DTB: times the raw device', 'sequential duplicates dtb 0', 'sequential raw', 1.4, 2),
 ('sequential duplicates, CBT, each 1,000: times the raw device', 'sequential duplicates cbt 1000', 'sequential raw', 1.4, 2),
 ('random duplicates, INRAM: times the raw device', 'random duplicates memory 0', 'random raw', 2, 140),
 ('random duplicates, CBT, each write: times the raw device', 'random duplicates cbt 1', 'random raw', 2, 140),
 ('NODEDUP, commit each 1,000, 1% cache: speed-up', 'nodedup nodedup 1000 400kB', 'nodedup none 1000 400kB', 2.2, 5.4),
 ('NODEDUP, commit each 1,000, 10% cache: speed-up', 'nodedup nodedup 1000 4MB', 'nodedup none 1000 4MB', 2.2, 5.4),
 ('NODEDUP, commit each write: speed-up', 'nodedup nodedup 1 4MB', 'nodedup none 1 4MB', 1.5, 1.7),
 ('PREFETCH, commit each 1,000, 1% cache: speed-up', 'prefetch prefetch 1000 200kB', 'prefetch none 1000 200kB', 1.2, 1.8),
 ('PREFETCH, commit each 1,000, 10% cache: speed-up', 'prefetch prefetch 1000 2MB', 'prefetch none 1000 2MB', 1.2, 1.8),
 ('PREFETCH, commit each write: speed-up', 'prefetch prefetch 1 2MB', 'prefetch none 1 2MB', 0.9, 1.1),
 ('PREFETCH, 2:1 data, 1% cache: speed-up', 'prefetch 2:1 prefetch 200kB', 'prefetch 2:1 none 200kB', 1.1, 1.6),
 ('PREFETCH, 2:1 data, 10% cache: speed-up', 'prefetch 2:1 prefetch 2MB', 'prefetch 2:1 none 2MB', 1.1, 1.6),
 ('web-vm, INRAM: times the raw device', 'replay web-vm dmdedup memory', 'replay web-vm native memory', 1.6, 7.2),
 ('web-vm, CBT: times the raw device', 'replay web-vm dmdedup cbt', 'replay web-vm native memory', 1.6, 7.2),
 ('homes, INRAM: times the raw device', 'replay homes dmdedup memory', 'replay homes native memory', 1.6, 7.2),
 ('homes, CBT: times the raw device', 'replay homes dmdedup cbt', 'replay homes native memory', 1.6, 7.2),
 ('mail, INRAM: times the raw device', 'replay mail dmdedup memory', 'replay mail native memory', 1.6, 7.2),
 ('mail, CBT: times the raw device', 'replay mail dmdedup cbt', 'replay mail native memory', 1.6, 7.2));
