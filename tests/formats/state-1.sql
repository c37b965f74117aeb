BEGIN TRANSACTION;
CREATE TABLE alarms (
    raised_seq INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    bed TEXT,
    kind TEXT NOT NULL,
    unsettled INTEGER NOT NULL,
    body TEXT NOT NULL
);
INSERT INTO "alarms" VALUES(1,'e1eaa961af91c99f','Bed 1','seizure',0,'{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":60.0,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":"2026-12-20T02:25:35.533708Z","acknowledged_time":"2026-12-20T02:26:04.025873Z","confidence":0.9999993470207507,"channels":["T8-P8","F8-T8"],"model":"general","clip":"ready","verdict":"true","note":"left arm"}');
CREATE TABLE beds (name TEXT PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "beds" VALUES('Bed 1','{"request":{"name":"Bed 1","lsl":"amplifier of bed 1","upload":null,"simulated":null,"speed":1.0,"loop":false,"model":null,"sensitivity":"high","unit":null,"channel_map":{},"channels":null},"path":null,"file":"","seizures":true,"created_time":1797733562.291257,"created_seq":0}');
CREATE TABLE marks (name TEXT PRIMARY KEY, value REAL NOT NULL);
INSERT INTO "marks" VALUES('webhook_seq',-1.0);
INSERT INTO "marks" VALUES('alive_time',1.79773356429543828965e+09);
CREATE TABLE messages (seq INTEGER PRIMARY KEY, body TEXT NOT NULL);
INSERT INTO "messages" VALUES(1,'{"seq":1,"type":"alarm.raised","alarm":{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":null,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":null,"acknowledged_time":null,"confidence":0.9075293863598357,"channels":["T8-P8","F8-T8"],"model":"general","clip":"recording","verdict":null,"note":""}}');
INSERT INTO "messages" VALUES(2,'{"seq":2,"type":"alarm.ended","alarm":{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":60.0,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":"2026-12-20T02:25:35.533708Z","acknowledged_time":null,"confidence":0.9999993470207507,"channels":["T8-P8","F8-T8"],"model":"general","clip":"recording","verdict":null,"note":""}}');
INSERT INTO "messages" VALUES(3,'{"seq":3,"type":"alarm.updated","alarm":{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":60.0,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":"2026-12-20T02:25:35.533708Z","acknowledged_time":null,"confidence":0.9999993470207507,"channels":["T8-P8","F8-T8"],"model":"general","clip":"ready","verdict":null,"note":""}}');
INSERT INTO "messages" VALUES(4,'{"seq":4,"type":"alarm.acknowledged","alarm":{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":60.0,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":"2026-12-20T02:25:35.533708Z","acknowledged_time":"2026-12-20T02:26:04.025873Z","confidence":0.9999993470207507,"channels":["T8-P8","F8-T8"],"model":"general","clip":"ready","verdict":null,"note":""}}');
INSERT INTO "messages" VALUES(5,'{"seq":5,"type":"alarm.updated","alarm":{"id":"e1eaa961af91c99f","bed":"Bed 1","kind":"seizure","priority":"high","detail":"Seizure detected.","simulated":false,"onset_s":26.0,"alarm_s":32.0,"end_s":60.0,"onset_time":"2026-12-20T02:25:29.533708Z","alarm_time":"2026-12-20T02:25:35.533708Z","end_time":"2026-12-20T02:25:35.533708Z","acknowledged_time":"2026-12-20T02:26:04.025873Z","confidence":0.9999993470207507,"channels":["T8-P8","F8-T8"],"model":"general","clip":"ready","verdict":"true","note":"left arm"}}');
CREATE INDEX alarms_by_bed ON alarms (bed, kind);
CREATE INDEX alarms_by_kind ON alarms (kind);
CREATE INDEX alarms_unsettled ON alarms (unsettled) WHERE unsettled;
COMMIT;
PRAGMA user_version = 1;
