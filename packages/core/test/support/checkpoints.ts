import { CONTENT } from '@kith/log'
import { onTestFinished, vi } from 'vitest'
import { CollectionState } from '../../src/data/collection/collection-state.js'
import { DocState } from '../../src/data/document/doc-state.js'
import { splice } from '../../src/index.js'
import { recordsIn } from './disks.js'
import { spaceOf } from './network.js'

/** Waits for a call that needs the network. */
export const done = async (net, promise) => (await Promise.all([promise, net.settle()]), net.settle())

/** How many entries with edits a device holds in memory. */
export const inMemory = (opened) => spaceOf(opened).log.entries.filter(({ kind }) => kind === CONTENT).length

/** The bytes that a device's storage holds of a space in one folder: `log`, `behind` or `checkpoints`. */
export async function storedIn(storage, opened, folder: string): Promise<number> {
  const records = await recordsIn(storage, `spaces/${spaceOf(opened).id}/${folder}/`)
  return records.reduce((sum, { data }) => sum + data.length, 0)
}

/** Adds items, each in an entry of its own. */
export async function addEach(list, count: number, prefix = 'item') {
  await list.whenReady()
  for (let n = 0; n < count; n++) {
    list.add({ title: `${prefix} ${n}` })
    await list.flush()
  }
}

/** Types at the end of a document's `text`, a keystroke to an entry. */
export async function type(doc, text: string) {
  await doc.whenReady()
  for (const key of text) {
    doc.change((data) => splice(data, ['text'], data.text.length, 0, key))
    await doc.flush()
  }
}

/** Has a modified admin write a checkpoint that holds the bytes which `lie` makes of the true ones. */
export async function forgeCheckpoint(
  opened,
  lie: (bytes: Uint8Array) => Uint8Array,
  state = opened.opening.bench.state,
) {
  const truth = (state instanceof DocState ? DocState : CollectionState).prototype.summarise
  const spy = vi.spyOn(state, 'summarise').mockImplementation(() => lie(truth.call(state)))
  onTestFinished(() => spy.mockRestore())
  await opened.checkpoint()
  spy.mockRestore()
}

/** A lie that swaps some text for another of the same length. */
export const swapping = (from: string, to: string) => (bytes: Uint8Array) =>
  Buffer.from(Buffer.from(bytes).toString('latin1').replaceAll(from, to), 'latin1')
