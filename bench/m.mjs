import { createClient, preload, splice } from '@kith/core'
import { MemoryStorage } from '@kith/core/testing'
import * as A from '@automerge/automerge'
import { typing } from './src/data.mjs'
import { collect } from './src/meter.mjs'
import { writeHeapSnapshot } from 'v8'
console.time('t')
typing(250000)
console.timeEnd('t')
await preload()
const { keys } = typing(40000)
const m = async (l) => {
  await collect()
  const u = process.memoryUsage()
  console.log(
    l,
    (u.heapUsed / 1e6).toFixed(1),
    (u.external / 1e6).toFixed(1),
    (u.arrayBuffers / 1e6).toFixed(1),
  )
}
await m('start')
if (process.argv[2]) {
  let d = A.from({ text: '' })
  for (const k of keys) d = A.change(d, (x) => A.splice(x, ['text'], ...k))
  await m('typed')
  A.save(d)
  await m('saved')
  process.exit()
}
const storage = new MemoryStorage()
const c = createClient({ storage })
const doc = c.createDoc({ text: '' })
await doc.whenReady()
for (const k of keys) {
  doc.change((d) => splice(d, ['text'], ...k))
  await doc.flush()
  await new Promise(setImmediate)
}
await m('typed')
await doc.checkpoint()
await new Promise((r) => setTimeout(r, 3000))
await doc.whenSynced()
for (const { key } of await storage.loadRange([])) if (key.includes('behind')) await storage.remove(key)
await m('idle')
doc.opening.bench.undo.clear()
await m('no undo')
process.exit()
