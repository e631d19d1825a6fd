/* eslint-disable @typescript-eslint/no-require-imports -- `require` is what is being tested */
const assert = require('node:assert/strict');

async function main(entryPoints) {
  for (const name of entryPoints)
    assert.deepEqual({ ...require(name) }, { ...(await import(name)) });
  const store = await require('wearwell').open('required');
  await store.put('user:1', 'Ada');
  console.log(store.get('user:1').toString());
  await store.close();
}

main(process.argv.slice(2));
