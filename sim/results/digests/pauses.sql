-- Says whether the PID's pauses were too short for the machine to take, in a study of its gains.
SELECT avg(delay_ns < overshoot_ns) AS coarse_share, avg(overshoot_ns) AS overshoot_ns,
       avg(delay_ns) FILTER (WHERE delay_ns < overshoot_ns) AS coarse_ns
FROM (SELECT id, nanoseconds(config ->> '$.cpu.sleep_overshoot') AS overshoot_ns FROM runs
      WHERE study_id = ?1 AND parameters LIKE '%"controller.pid.k%' AND parameters NOT LIKE '%pid.carry"%'
        AND NOT config ->> '$.controller.pid.carry' LIMIT -1 OFFSET 0)
JOIN samples ON run_id = id WHERE delay_ns > 0 AND background_iops > 0;
