import * as A from '@automerge/automerge'
import { fromHex, sha256, toHex, Writer } from '@kith/log'

/** A feed's id. */
export const feed = (n) => `${n}`.repeat(32)

/** An Automerge change of any shape, under an actor of `from`. */
export function forge(from, change) {
  const bytes = A.encodeChange({
    actor: `ff00000000${from}`,
    seq: 1,
    time: 0,
    message: null,
    deps: [],
    ...change,
  })
  return { feed: from, bytes, hash: A.decodeChange(bytes).hash }
}

function signed(value) {
  const low = ((value % 128) + 128) % 128
  const rest = (value - low) / 128
  return rest === (low < 64 ? 0 : -1) ? [low] : [low | 128, ...signed(rest)]
}

const unsigned = (value) => [...new Writer().uint(value).finish()]

/** Each column's number, and how it writes a value. */
const COLUMNS = {
  objActor: [1, unsigned],
  objCounter: [2, unsigned],
  elemActor: [17, unsigned],
  elemStep: [19, signed],
  key: [21, (text) => [...new Writer().text(text).finish()]],
  insert: [52],
  action: [66, unsigned],
  compressedAction: [74, unsigned],
  valueType: [86, unsigned],
  value: [87],
  predCount: [112, unsigned],
  predActor: [113, unsigned],
  predStep: [115, signed],
}

function column(name, runs) {
  const [, write] = COLUMNS[name]
  if (!write) return name === 'value' ? runs : Uint8Array.from(runs.flatMap(unsigned))
  // Automerge cannot load a saved document unless its changes were written as it would write them.
  const isSingle = (run) => run?.[0] === 1 && run[1] !== null
  const run = ([count, value], i) => {
    if (value === null) return [0, ...unsigned(count)]
    if (count !== 1) return [...signed(count), ...write(value)]
    let end = i
    while (isSingle(runs[end])) end++
    return [...(isSingle(runs[i - 1]) ? [] : signed(i - end)), ...write(value)]
  }
  return Uint8Array.from(runs.flatMap(run))
}

/** A change written run by run, so that it can hold any number of operations. A run is `[count, value]`. */
export function forgeRuns(from, columns, header = {}) {
  const { actor = `ff00000000${from}`, deps = [], seq = 1, startOp = 1, others = [], chunk = 1 } = header
  const body = new Writer().uint(deps.length)
  for (const hash of deps) body.hex(hash)
  body.bytes(fromHex(actor)).uint(seq).uint(startOp).uint(0).uint(0).uint(others.length)
  for (const other of others) body.bytes(fromHex(other))
  const all = Object.keys(COLUMNS).flatMap((name) =>
    columns[name] ? [[COLUMNS[name][0], column(name, columns[name])]] : [],
  )
  body.uint(all.length)
  for (const [spec, data] of all) body.uint(spec).uint(data.length)
  for (const [, data] of all) body.raw(data)
  const bytes = new Writer().hex('856f4a8300000000').byte(chunk).bytes(body.finish()).finish()
  const hash = sha256(bytes.subarray(8))
  bytes.set(hash.subarray(0, 4), 4)
  return { feed: from, actor, bytes, hash: toHex(hash) }
}

/** The columns that put a list under `key`, and `count` nulls into it: with `action` 0, empty maps. */
export const longList = (count, { key = 'list', action = 1, startOp = 1 } = {}) => ({
  objActor: [
    [1, null],
    [count, 0],
  ],
  objCounter: [
    [1, null],
    [count, startOp],
  ],
  elemActor: [
    [2, null],
    [count - 1, 0],
  ],
  elemStep: [
    [1, null],
    [1, 0],
    [1, startOp + 1],
    [count - 2, 1],
  ],
  key: [
    [1, key],
    [count, null],
  ],
  insert: [1, count],
  action: [
    [1, 2],
    [count, action],
  ],
  valueType: [[count + 1, 0]],
  predCount: [[count + 1, 0]],
})

/** The columns that delete `count` elements, `step` apart, of a `longList` by the first of the other actors. */
export const longDeletion = (count, step = 1) => ({
  objActor: [[count, 1]],
  objCounter: [[count, 1]],
  elemActor: [[count, 1]],
  elemStep: [
    [1, 2],
    [count - 1, step],
  ],
  insert: [count],
  action: [[count, 3]],
  valueType: [[count, 0]],
  predCount: [[count, 1]],
  predActor: [[count, 1]],
  predStep: [
    [1, 2],
    [count - 1, step],
  ],
})

/** Hands a state some changes, as one entry each. */
export function deliver(state, changes, target = '') {
  for (const { feed, bytes } of changes)
    state.take({ stamp: { author: 'did', feed, time: 0 }, records: [], changes: [{ target, bytes }] })
  state.work(Infinity)
  return state
}
