// Edits without pause in the folder that it is given, and prints the number of each edit once that is saved.
import { writeSync } from 'node:fs'
import { NodeFSStorageAdapter } from '@automerge/automerge-repo-storage-nodefs'
import { createClient } from '../../src/index.js'

const client = createClient({ storage: new NodeFSStorageAdapter(process.argv[2]) })
const list = client.collection<{ n: number; padding: string }>('numbers')
await list.whenReady()
for (let n = list.items.length; ; n++) {
  list.add({ n, padding: 'x'.repeat(n % 3 === 0 ? 20_000 : 10) })
  if (n % 7 === 0) void list.compact()
  void list.flush().then(() => writeSync(1, `${n}\n`))
  // Several writes are under way at any moment.
  await (n % 4 === 3 ? list.flush() : new Promise(setImmediate))
}
