-- A task hub of tests/apps/durable-node in format 1. It never changes, and the tests must always open it.
PRAGMA application_id = 1718972003;
PRAGMA user_version = 1;
CREATE TABLE instances (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    id TEXT NOT NULL UNIQUE,
    execution TEXT NOT NULL,
    parent TEXT,
    status TEXT NOT NULL,
    created INTEGER NOT NULL,
    updated INTEGER NOT NULL,
    skipped INTEGER NOT NULL,
    custom_status TEXT,
    output TEXT,
    failure TEXT,
    origin TEXT NOT NULL
) STRICT;
CREATE INDEX instances_by_parent ON instances (parent) WHERE parent IS NOT NULL;
CREATE TABLE history (
    key INTEGER PRIMARY KEY,
    instance TEXT NOT NULL,
    at INTEGER NOT NULL,
    event TEXT NOT NULL
) STRICT;
CREATE INDEX history_by_instance ON history (instance);
CREATE TABLE messages (
    key INTEGER PRIMARY KEY AUTOINCREMENT,
    recipient TEXT NOT NULL,
    due INTEGER NOT NULL,
    task INTEGER,
    sender TEXT,
    body TEXT NOT NULL
) STRICT;
CREATE INDEX messages_by_recipient ON messages (recipient, due);
CREATE INDEX messages_by_due ON messages (due);
CREATE TABLE tickets (
    ticket INTEGER PRIMARY KEY AUTOINCREMENT,
    instance TEXT NOT NULL,
    task INTEGER,
    work TEXT
) STRICT;
CREATE INDEX tickets_by_instance ON tickets (instance, task);
CREATE INDEX tickets_with_work ON tickets (ticket) WHERE work IS NOT NULL;
CREATE TABLE entities (
    id TEXT PRIMARY KEY,
    locked_by TEXT,
    updated INTEGER NOT NULL,
    state TEXT
) STRICT;
CREATE INDEX entities_by_owner ON entities (locked_by) WHERE locked_by IS NOT NULL;
INSERT INTO "entities" VALUES('@counter@tally',NULL,1798008087980,'5');
INSERT INTO "entities" VALUES('@counter@a',NULL,1798008089808,'-1');
INSERT INTO "entities" VALUES('@counter@b',NULL,1798008089963,'2');
INSERT INTO "history" VALUES(1,'tally',1798008087430,'{"turn":{"clock":1798008087430}}');
INSERT INTO "history" VALUES(2,'tally',1798008087429,'"started"');
INSERT INTO "history" VALUES(3,'tally',1798008087620,'{"scheduled":{"id":0,"task":{"signalEntity":{"entity":"@counter@tally","name":"add","input":"2"}}}}');
INSERT INTO "history" VALUES(4,'tally',1798008087620,'{"scheduled":{"id":1,"task":{"callEntity":{"entity":"@counter@tally","name":"add","input":"3"}}}}');
INSERT INTO "history" VALUES(5,'tally',1798008087725,'{"turn":{"clock":1798008087725}}');
INSERT INTO "history" VALUES(6,'tally',1798008087724,'{"completed":{"id":1}}');
INSERT INTO "history" VALUES(7,'tally',1798008087788,'{"scheduled":{"id":2,"task":{"callEntity":{"entity":"@counter@tally","name":"fail"}}}}');
INSERT INTO "history" VALUES(8,'tally',1798008087836,'{"turn":{"clock":1798008087836}}');
INSERT INTO "history" VALUES(9,'tally',1798008087827,'{"failed":{"id":2,"failure":{"kind":"Error","message":"refused"}}}');
INSERT INTO "history" VALUES(10,'tally',1798008087869,'{"scheduled":{"id":3,"task":{"callEntity":{"entity":"@counter@tally","name":"get"}}}}');
INSERT INTO "history" VALUES(11,'tally',1798008087981,'{"turn":{"clock":1798008087981}}');
INSERT INTO "history" VALUES(12,'tally',1798008087980,'{"completed":{"id":3,"result":"5"}}');
INSERT INTO "history" VALUES(13,'tally',1798008088088,'{"ended":{"status":"Completed"}}');
INSERT INTO "history" VALUES(14,'retries',1798008088195,'{"turn":{"clock":1798008088195}}');
INSERT INTO "history" VALUES(15,'retries',1798008088194,'"started"');
INSERT INTO "history" VALUES(16,'retries',1798008088256,'{"scheduled":{"id":0,"task":{"activity":{"name":"flaky","input":"{\"key\":\"a\",\"failures\":2}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":1,"firstBegan":1798008088195}}}');
INSERT INTO "history" VALUES(17,'retries',1798008088256,'{"scheduled":{"id":1,"task":{"activity":{"name":"flaky","input":"{\"key\":\"b\",\"failures\":0}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":1,"firstBegan":1798008088195}}}');
INSERT INTO "history" VALUES(18,'retries',1798008088256,'{"scheduled":{"id":2,"task":{"activity":{"name":"flaky","input":"{\"key\":\"c\",\"failures\":1}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":1,"firstBegan":1798008088195}}}');
INSERT INTO "history" VALUES(19,'retries',1798008088359,'{"turn":{"clock":1798008088359}}');
INSERT INTO "history" VALUES(20,'retries',1798008088358,'{"failed":{"id":0,"failure":{"kind":"Error","message":"try 1 of a","stack":"Error: try 1 of a\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(21,'retries',1798008088359,'{"scheduled":{"id":3,"task":{"timer":{"fireAt":1798008088364}},"retries":0}}');
INSERT INTO "history" VALUES(22,'retries',1798008088436,'{"turn":{"clock":1798008088436}}');
INSERT INTO "history" VALUES(23,'retries',1798008088368,'{"failed":{"id":2,"failure":{"kind":"Error","message":"try 1 of c","stack":"Error: try 1 of c\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(24,'retries',1798008088435,'{"completed":{"id":3}}');
INSERT INTO "history" VALUES(25,'retries',1798008088383,'{"completed":{"id":1,"result":"\"b\""}}');
INSERT INTO "history" VALUES(26,'retries',1798008088436,'{"scheduled":{"id":4,"task":{"timer":{"fireAt":1798008088441}},"retries":2}}');
INSERT INTO "history" VALUES(27,'retries',1798008088436,'{"scheduled":{"id":5,"task":{"activity":{"name":"flaky","input":"{\"key\":\"a\",\"failures\":2}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":2,"firstBegan":1798008088195},"retries":0}}');
INSERT INTO "history" VALUES(28,'retries',1798008088520,'{"turn":{"clock":1798008088520}}');
INSERT INTO "history" VALUES(29,'retries',1798008088519,'{"completed":{"id":4}}');
INSERT INTO "history" VALUES(30,'retries',1798008088520,'{"scheduled":{"id":6,"task":{"activity":{"name":"flaky","input":"{\"key\":\"c\",\"failures\":1}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":2,"firstBegan":1798008088195},"retries":2}}');
INSERT INTO "history" VALUES(31,'retries',1798008088753,'{"turn":{"clock":1798008088753}}');
INSERT INTO "history" VALUES(32,'retries',1798008088752,'{"failed":{"id":5,"failure":{"kind":"Error","message":"try 2 of a","stack":"Error: try 2 of a\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(33,'retries',1798008088753,'{"scheduled":{"id":7,"task":{"timer":{"fireAt":1798008088758}},"retries":5}}');
INSERT INTO "history" VALUES(34,'retries',1798008088854,'{"turn":{"clock":1798008088854}}');
INSERT INTO "history" VALUES(35,'retries',1798008088851,'{"completed":{"id":7}}');
INSERT INTO "history" VALUES(36,'retries',1798008088850,'{"completed":{"id":6,"result":"\"c\""}}');
INSERT INTO "history" VALUES(37,'retries',1798008088854,'{"scheduled":{"id":8,"task":{"activity":{"name":"flaky","input":"{\"key\":\"a\",\"failures\":2}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":3,"firstBegan":1798008088195},"retries":5}}');
INSERT INTO "history" VALUES(38,'retries',1798008088990,'{"turn":{"clock":1798008088990}}');
INSERT INTO "history" VALUES(39,'retries',1798008088989,'{"completed":{"id":8,"result":"\"a\""}}');
INSERT INTO "history" VALUES(40,'retries',1798008089025,'{"scheduled":{"id":9,"task":{"activity":{"name":"flaky","input":"{\"key\":\"d\",\"failures\":3}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":1,"firstBegan":1798008088990}}}');
INSERT INTO "history" VALUES(41,'retries',1798008089081,'{"turn":{"clock":1798008089081}}');
INSERT INTO "history" VALUES(42,'retries',1798008089080,'{"failed":{"id":9,"failure":{"kind":"Error","message":"try 1 of d","stack":"Error: try 1 of d\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(43,'retries',1798008089081,'{"scheduled":{"id":10,"task":{"timer":{"fireAt":1798008089086}},"retries":9}}');
INSERT INTO "history" VALUES(44,'retries',1798008089155,'{"turn":{"clock":1798008089155}}');
INSERT INTO "history" VALUES(45,'retries',1798008089154,'{"completed":{"id":10}}');
INSERT INTO "history" VALUES(46,'retries',1798008089155,'{"scheduled":{"id":11,"task":{"activity":{"name":"flaky","input":"{\"key\":\"d\",\"failures\":3}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":2,"firstBegan":1798008088990},"retries":9}}');
INSERT INTO "history" VALUES(47,'retries',1798008089250,'{"turn":{"clock":1798008089250}}');
INSERT INTO "history" VALUES(48,'retries',1798008089249,'{"failed":{"id":11,"failure":{"kind":"Error","message":"try 2 of d","stack":"Error: try 2 of d\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(49,'retries',1798008089250,'{"scheduled":{"id":12,"task":{"timer":{"fireAt":1798008089255}},"retries":11}}');
INSERT INTO "history" VALUES(50,'retries',1798008089312,'{"turn":{"clock":1798008089312}}');
INSERT INTO "history" VALUES(51,'retries',1798008089310,'{"completed":{"id":12}}');
INSERT INTO "history" VALUES(52,'retries',1798008089312,'{"scheduled":{"id":13,"task":{"activity":{"name":"flaky","input":"{\"key\":\"d\",\"failures\":3}"}},"attempt":{"policy":{"attempts":3,"firstDelay":5.0,"coefficient":1.0,"longestDelay":518400000.0,"timeout":null},"number":3,"firstBegan":1798008088990},"retries":11}}');
INSERT INTO "history" VALUES(53,'retries',1798008089401,'{"turn":{"clock":1798008089401}}');
INSERT INTO "history" VALUES(54,'retries',1798008089391,'{"failed":{"id":13,"failure":{"kind":"Error","message":"try 3 of d","stack":"Error: try 3 of d\n    at handler (/app/index.js:16:47)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(55,'retries',1798008089401,'{"scheduled":{"id":14,"task":{"timer":{"fireAt":1798008089401}},"retries":13}}');
INSERT INTO "history" VALUES(56,'retries',1798008089462,'{"turn":{"clock":1798008089462}}');
INSERT INTO "history" VALUES(57,'retries',1798008089461,'{"completed":{"id":14}}');
INSERT INTO "history" VALUES(58,'retries',1798008089511,'{"scheduled":{"id":15,"task":{"activity":{"name":"double","input":"4"}}}}');
INSERT INTO "history" VALUES(59,'retries',1798008089545,'{"turn":{"clock":1798008089545}}');
INSERT INTO "history" VALUES(60,'retries',1798008089544,'{"completed":{"id":15,"result":"8"}}');
INSERT INTO "history" VALUES(61,'retries',1798008089612,'{"ended":{"status":"Completed"}}');
INSERT INTO "history" VALUES(62,'transfer',1798008089688,'{"turn":{"clock":1798008089688}}');
INSERT INTO "history" VALUES(63,'transfer',1798008089688,'"started"');
INSERT INTO "history" VALUES(64,'transfer',1798008089705,'{"scheduled":{"id":0,"task":{"lock":{"request":"7ffbc0da-7731-5eb0-9516-fa873431d14e","entities":["@counter@a","@counter@b"]}}}}');
INSERT INTO "history" VALUES(65,'transfer',1798008089711,'{"turn":{"clock":1798008089711}}');
INSERT INTO "history" VALUES(66,'transfer',1798008089707,'{"completed":{"id":0}}');
INSERT INTO "history" VALUES(67,'transfer',1798008089732,'{"scheduled":{"id":1,"task":{"callEntity":{"entity":"@counter@a","name":"get"}}}}');
INSERT INTO "history" VALUES(68,'transfer',1798008089748,'{"turn":{"clock":1798008089748}}');
INSERT INTO "history" VALUES(69,'transfer',1798008089747,'{"completed":{"id":1,"result":"0"}}');
INSERT INTO "history" VALUES(70,'transfer',1798008089788,'{"scheduled":{"id":2,"task":{"callEntity":{"entity":"@counter@a","name":"set","input":"-1"}}}}');
INSERT INTO "history" VALUES(71,'transfer',1798008089809,'{"turn":{"clock":1798008089809}}');
INSERT INTO "history" VALUES(72,'transfer',1798008089808,'{"completed":{"id":2}}');
INSERT INTO "history" VALUES(73,'transfer',1798008089851,'{"scheduled":{"id":3,"task":{"callEntity":{"entity":"@counter@b","name":"get"}}}}');
INSERT INTO "history" VALUES(74,'transfer',1798008089872,'{"turn":{"clock":1798008089872}}');
INSERT INTO "history" VALUES(75,'transfer',1798008089869,'{"completed":{"id":3,"result":"0"}}');
INSERT INTO "history" VALUES(76,'transfer',1798008089922,'{"scheduled":{"id":4,"task":{"callEntity":{"entity":"@counter@b","name":"set","input":"2"}}}}');
INSERT INTO "history" VALUES(77,'transfer',1798008089965,'{"turn":{"clock":1798008089965}}');
INSERT INTO "history" VALUES(78,'transfer',1798008089963,'{"completed":{"id":4}}');
INSERT INTO "history" VALUES(79,'transfer',1798008090000,'{"scheduled":{"id":5,"task":{"unlock":{"request":"","entity":"@counter@a"}}}}');
INSERT INTO "history" VALUES(80,'transfer',1798008090000,'{"scheduled":{"id":6,"task":{"unlock":{"request":"","entity":"@counter@b"}}}}');
INSERT INTO "history" VALUES(81,'transfer',1798008090000,'{"scheduled":{"id":7,"task":{"activity":{"name":"double","input":"1"}}}}');
INSERT INTO "history" VALUES(82,'transfer',1798008090031,'{"turn":{"clock":1798008090031}}');
INSERT INTO "history" VALUES(83,'transfer',1798008090029,'{"completed":{"id":7,"result":"2"}}');
INSERT INTO "history" VALUES(84,'transfer',1798008090073,'{"ended":{"status":"Completed"}}');
INSERT INTO "history" VALUES(85,'failed',1798008090147,'{"turn":{"clock":1798008090147}}');
INSERT INTO "history" VALUES(86,'failed',1798008090143,'"started"');
INSERT INTO "history" VALUES(87,'failed',1798008090215,'{"scheduled":{"id":0,"task":{"orchestration":{"call":{"name":"fan","input":"{\"count\":3}"},"instance":null}}}}');
INSERT INTO "history" VALUES(88,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090217,'{"turn":{"clock":1798008090217}}');
INSERT INTO "history" VALUES(89,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090215,'"started"');
INSERT INTO "history" VALUES(90,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090279,'{"scheduled":{"id":0,"task":{"activity":{"name":"double","input":"0"}}}}');
INSERT INTO "history" VALUES(91,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090279,'{"scheduled":{"id":1,"task":{"activity":{"name":"double","input":"1"}}}}');
INSERT INTO "history" VALUES(92,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090279,'{"scheduled":{"id":2,"task":{"activity":{"name":"double","input":"2"}}}}');
INSERT INTO "history" VALUES(93,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090352,'{"turn":{"clock":1798008090352}}');
INSERT INTO "history" VALUES(94,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090352,'{"completed":{"id":0,"result":"0"}}');
INSERT INTO "history" VALUES(95,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090403,'{"turn":{"clock":1798008090403}}');
INSERT INTO "history" VALUES(96,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090353,'{"completed":{"id":1,"result":"2"}}');
INSERT INTO "history" VALUES(97,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090360,'{"completed":{"id":2,"result":"4"}}');
INSERT INTO "history" VALUES(98,'83c35ad83d2ebcb8479b5087a8d74241:0',1798008090458,'{"ended":{"status":"Completed"}}');
INSERT INTO "history" VALUES(99,'failed',1798008090464,'{"turn":{"clock":1798008090464}}');
INSERT INTO "history" VALUES(100,'failed',1798008090458,'{"completed":{"id":0,"result":"10"}}');
INSERT INTO "history" VALUES(101,'failed',1798008090504,'{"scheduled":{"id":1,"task":{"orchestration":{"call":{"name":"call","input":"{\"name\":\"fragile\"}"},"instance":null}}}}');
INSERT INTO "history" VALUES(102,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090505,'{"turn":{"clock":1798008090505}}');
INSERT INTO "history" VALUES(103,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090504,'"started"');
INSERT INTO "history" VALUES(104,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090560,'{"scheduled":{"id":0,"task":{"activity":{"name":"fragile"}}}}');
INSERT INTO "history" VALUES(105,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090612,'{"turn":{"clock":1798008090612}}');
INSERT INTO "history" VALUES(106,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090611,'{"failed":{"id":0,"failure":{"kind":"Error","message":"not mended","stack":"Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(107,'83c35ad83d2ebcb8479b5087a8d74241:1',1798008090668,'{"ended":{"status":"Failed"}}');
INSERT INTO "history" VALUES(108,'failed',1798008090678,'{"turn":{"clock":1798008090678}}');
INSERT INTO "history" VALUES(109,'failed',1798008090668,'{"failed":{"id":1,"failure":{"kind":"Error","message":"Activity function ''fragile'' failed: not mended \n Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}}}');
INSERT INTO "history" VALUES(110,'failed',1798008090735,'{"ended":{"status":"Failed"}}');
INSERT INTO "history" VALUES(111,'suspended',1798008090799,'{"turn":{"clock":1798008090799}}');
INSERT INTO "history" VALUES(112,'suspended',1798008090798,'"started"');
INSERT INTO "history" VALUES(113,'suspended',1798008090932,'{"scheduled":{"id":0,"task":{"timer":{"fireAt":1832568090799}}}}');
INSERT INTO "history" VALUES(114,'suspended',1798008090932,'{"awaited":{"name":"answer"}}');
INSERT INTO "history" VALUES(115,'answered',1798008090845,'{"turn":{"clock":1798008090845}}');
INSERT INTO "history" VALUES(116,'answered',1798008090843,'"started"');
INSERT INTO "history" VALUES(117,'answered',1798008090934,'{"scheduled":{"id":0,"task":{"timer":{"fireAt":1832568090845}}}}');
INSERT INTO "history" VALUES(118,'answered',1798008090934,'{"awaited":{"name":"answer"}}');
INSERT INTO "history" VALUES(119,'suspended',1798008091978,'{"suspended":{"reason":"lunch"}}');
INSERT INTO "history" VALUES(120,'answered',1798008091916,'{"turn":{"clock":1798008091916}}');
INSERT INTO "history" VALUES(121,'answered',1798008091913,'{"raised":{"name":"answer","input":"1"}}');
INSERT INTO "history" VALUES(122,'answered',1798008092045,'{"cancelled":{"id":0}}');
INSERT INTO "history" VALUES(123,'answered',1798008092045,'{"ended":{"status":"Completed"}}');
INSERT INTO "history" VALUES(124,'busy',1798008092110,'{"turn":{"clock":1798008092110}}');
INSERT INTO "history" VALUES(125,'busy',1798008092109,'"started"');
INSERT INTO "history" VALUES(126,'busy',1798008092166,'{"scheduled":{"id":0,"task":{"orchestration":{"call":{"name":"fan","input":"{\"count\":3}"},"instance":null}}}}');
INSERT INTO "history" VALUES(127,'c0a0b26602ca3e21f36535e600f4afae:0',1798008092168,'{"turn":{"clock":1798008092168}}');
INSERT INTO "history" VALUES(128,'c0a0b26602ca3e21f36535e600f4afae:0',1798008092166,'"started"');
INSERT INTO "history" VALUES(129,'c0a0b26602ca3e21f36535e600f4afae:0',1798008092216,'{"scheduled":{"id":0,"task":{"activity":{"name":"double","input":"0"}}}}');
INSERT INTO "history" VALUES(130,'c0a0b26602ca3e21f36535e600f4afae:0',1798008092216,'{"scheduled":{"id":1,"task":{"activity":{"name":"double","input":"1"}}}}');
INSERT INTO "history" VALUES(131,'c0a0b26602ca3e21f36535e600f4afae:0',1798008092216,'{"scheduled":{"id":2,"task":{"activity":{"name":"double","input":"2"}}}}');
INSERT INTO "instances" VALUES(1,'tally','81c1a9f1dea33488b9cded0caa724e68',NULL,'Completed',1798008087429,1798008088088,0,NULL,'[5,"refused"]',NULL,'{"call":{"name":"tally"}}');
INSERT INTO "instances" VALUES(2,'retries','c4f0844fe190f18c4774e5dc11fe5941',NULL,'Completed',1798008088194,1798008089612,0,NULL,'["a","b","c","Activity function ''flaky'' failed: try 3 of d",8]',NULL,'{"call":{"name":"retries"}}');
INSERT INTO "instances" VALUES(3,'transfer','827d4b70d1329ce60e47177dd6cf99d4',NULL,'Completed',1798008089688,1798008090073,0,NULL,'2',NULL,'{"call":{"name":"transfer","input":"{\"from\":\"a\",\"to\":\"b\"}"}}');
INSERT INTO "instances" VALUES(4,'failed','83c35ad83d2ebcb8479b5087a8d74241',NULL,'Failed',1798008090143,1798008090735,0,NULL,'"Orchestrator function ''family'' failed: Orchestrator function ''call'' failed: Activity function ''fragile'' failed: not mended \n Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71 \n "','{"kind":"Error","message":"Orchestrator function ''call'' failed: Activity function ''fragile'' failed: not mended \n Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71 \n "}','{"call":{"name":"family","input":"{\"child\":\"call\",\"input\":{\"name\":\"fragile\"}}"}}');
INSERT INTO "instances" VALUES(5,'83c35ad83d2ebcb8479b5087a8d74241:0','592fbd37f092f70e6a9ff6be0b9c1325','failed','Completed',1798008090215,1798008090458,0,NULL,'10',NULL,'{"call":{"name":"fan","input":"{\"count\":3}"},"parent":{"instance":"failed","execution":"83c35ad83d2ebcb8479b5087a8d74241","name":"family","task":0,"ticket":20}}');
INSERT INTO "instances" VALUES(6,'83c35ad83d2ebcb8479b5087a8d74241:1','a2990840972d2210293d7eb84a586b4f','failed','Failed',1798008090504,1798008090668,0,NULL,'"Orchestrator function ''call'' failed: Activity function ''fragile'' failed: not mended \n Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"','{"kind":"Error","message":"Activity function ''fragile'' failed: not mended \n Error: not mended\n    at handler (/app/index.js:22:48)\n    at /app/node_modules/durable-functions/lib/src/app.js:48:26\n    at Generator.next (<anonymous>)\n    at /app/node_modules/durable-functions/lib/src/app.js:8:71\n    at new Promise (<anonymous>)\n    at __awaiter (/app/node_modules/durable-functions/lib/src/app.js:4:12)\n    at /app/node_modules/durable-functions/lib/src/app.js:46:39\n    at InvocationModel.<anonymous> (/app/node_modules/@azure/functions/dist/azure-functions.js:220:46)\n    at Generator.next (<anonymous>)\n    at /app/node_modules/@azure/functions/dist/azure-functions.js:121:71"}','{"call":{"name":"call","input":"{\"name\":\"fragile\"}"},"parent":{"instance":"failed","execution":"83c35ad83d2ebcb8479b5087a8d74241","name":"family","task":1,"ticket":24}}');
INSERT INTO "instances" VALUES(7,'suspended','47c4462044eb62c9330e494dcc8e2fa6',NULL,'Suspended',1798008090798,1798008091978,0,'"waiting"',NULL,NULL,'{"call":{"name":"approval"}}');
INSERT INTO "instances" VALUES(8,'answered','19761efbb896d5dfd0998bc1efcc20a5',NULL,'Completed',1798008090843,1798008092045,0,'"waiting"','1',NULL,'{"call":{"name":"approval"}}');
INSERT INTO "instances" VALUES(9,'busy','c0a0b26602ca3e21f36535e600f4afae',NULL,'Running',1798008092109,1798008092166,0,NULL,NULL,NULL,'{"call":{"name":"family","input":"{\"child\":\"fan\",\"input\":{\"count\":3}}"}}');
INSERT INTO "instances" VALUES(10,'c0a0b26602ca3e21f36535e600f4afae:0','dbc9d5874286f71b588c67340efb8423','busy','Running',1798008092166,1798008092216,0,NULL,NULL,NULL,'{"call":{"name":"fan","input":"{\"count\":3}"},"parent":{"instance":"busy","execution":"c0a0b26602ca3e21f36535e600f4afae","name":"family","task":0,"ticket":26}}');
INSERT INTO "messages" VALUES(52,'suspended',1832568090799,0,NULL,'{"completed":{"id":0}}');
INSERT INTO "messages" VALUES(55,'suspended',1798008092052,NULL,NULL,'{"raised":{"name":"answer","input":"\"yes\""}}');
INSERT INTO "tickets" VALUES(26,'busy',0,NULL);
INSERT INTO "tickets" VALUES(27,'c0a0b26602ca3e21f36535e600f4afae:0',0,'{"activity":{"name":"double","input":"0"}}');
INSERT INTO "tickets" VALUES(28,'c0a0b26602ca3e21f36535e600f4afae:0',1,'{"activity":{"name":"double","input":"1"}}');
INSERT INTO "tickets" VALUES(29,'c0a0b26602ca3e21f36535e600f4afae:0',2,'{"activity":{"name":"double","input":"2"}}');
DELETE FROM "sqlite_sequence";
INSERT INTO "sqlite_sequence" VALUES('messages',57);
INSERT INTO "sqlite_sequence" VALUES('instances',10);
INSERT INTO "sqlite_sequence" VALUES('tickets',29);
