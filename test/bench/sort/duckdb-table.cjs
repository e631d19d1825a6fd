// Sorts the benchmark's CSV with DuckDB. It is CommonJS so that NODE_PATH can supply the package.
// Usage: duckdb-table.cjs INPUT OUTPUT SCRATCH_FOLDER MEMORY_BYTES THREADS ORDER_BY
const { createRequire } = process.getBuiltinModule('node:module');
const { DuckDBInstance } = createRequire(__filename)('@duckdb/node-api');

const [input, output, scratch, memoryBytes, threads, orderBy] = process.argv.slice(2);
const quoted = (text) => `'${text.replaceAll("'", "''")}'`;

async function main() {
  const settings = { memory_limit: `${memoryBytes}B`, threads, temp_directory: scratch };
  const instance = await DuckDBInstance.create(':memory:', settings);
  const connection = await instance.connect();
  // It is told the dialect and the types. The default buffers would take the whole budget.
  await connection.run(`
    COPY (
      SELECT *
      FROM read_csv(${quoted(input)}, auto_detect = false, header = true, delim = ',',
        quote = '"', escape = '"', buffer_size = 1048576, max_line_size = 4096,
        columns = { id: 'BIGINT', customer: 'VARCHAR', day: 'VARCHAR', amount: 'DECIMAL(12,2)',
          note: 'VARCHAR' })
      ORDER BY ${orderBy}
    ) TO ${quoted(output)} (FORMAT csv, HEADER true)`);
  connection.closeSync();
  instance.closeSync();
}

void main();
