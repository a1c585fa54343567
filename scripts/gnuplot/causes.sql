SELECT coalesce(label, 'Run ' || id) || ' (' || scheme || ')' AS heading, max(to_s) AS end_s,
       max(cpu_us + hash_us + metadata_us + device_us + flush_us + background_us + cache_us + gathering_us) AS most_us,
       ' ' || max(cpu_us) || ' ' || max(hash_us) || ' ' || max(metadata_us) || ' ' || max(device_us)
           || ' ' || max(flush_us) || ' ' || max(background_us) || ' ' || max(cache_us) || ' ' || max(gathering_us) AS peaks_us
FROM runs JOIN slowest ON run_id = id WHERE id = ?1 GROUP BY id;

SELECT from_s, to_s, cpu_us, hash_us, metadata_us, device_us, flush_us, background_us, cache_us, gathering_us
FROM slowest WHERE run_id = ?1;
