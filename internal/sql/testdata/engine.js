// Runs the statements on standard input, a JSON array, on one engine, and prints the rows of each.
// Usage: node engine.js duckdb|clickhouse PREFIX, where npm installed the engines under PREFIX.
const load = require('module').createRequire(require('path').join(process.argv[3], 'package.json'));

const engines = {
  async duckdb() {
    const db = await load('@duckdb/node-api').DuckDBInstance.create(':memory:', { autoinstall_known_extensions: 'false' });
    const connection = await db.connect();
    await connection.run("SET TimeZone = 'Asia/Kathmandu'"); // no result may depend on it
    return async (sql) => (await connection.runAndReadAll(sql)).getRowObjectsJS();
  },
  async clickhouse() {
    const session = new (load('chdb').Session)();
    process.on('exit', () => session.cleanup());
    session.query("SET date_time_output_format = 'iso', output_format_json_quote_64bit_integers = 0, output_format_json_quote_denormals = 1");
    return async (sql) => session.query(sql, 'JSONEachRow').split('\n').filter(Boolean).map((line) => JSON.parse(line));
  },
};

(async () => {
  const run = await engines[process.argv[2]]();
  const results = [];
  for (const sql of JSON.parse(require('fs').readFileSync(0, 'utf8'))) {
    results.push(await run(sql));
  }
  console.log(JSON.stringify(results, (_, v) => (typeof v === 'bigint' ? Number(v) : v)));
})().catch((error) => {
  console.error(error.message);
  process.exit(1);
});
