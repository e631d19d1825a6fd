// Opens the store named on the command line, and prints how often that has worked, or the error.
import { open } from 'wearwell';

async function main() {
  const store = await open(process.argv[2]);
  const count = Number(store.get('count') ?? 0) + 1;
  await store.put('count', String(count));
  await store.close();
  console.log(`opened ${count} times`);
}

main().catch((error) => console.log(error.code, error.message));
