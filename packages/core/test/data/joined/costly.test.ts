// The largest honest writes, and costly ones, as they pass between devices.
import * as A from '@automerge/automerge'
import { describe, expect, it } from 'vitest'
import { splice } from '../../../src/index.js'
import { device, ready } from '../../support/devices.js'
import { benchOf, pair } from '../../support/pair.js'
import { thrown } from '../../support/thrown.js'

const MILLION = 1_000_000

describe('what a write can make', () => {
  it('passes when it takes no bytes: values, overwrites, deletions, and two people deleting the same', async () => {
    const count = 500
    const { a, b, apart, meet } = await pair((client) => client.createDoc({ text: 'x'.repeat(count) }))
    a.change((d) => Object.assign(d, { nulls: Array(count).fill(null), maps: Array(count).fill({}) }))
    a.change((d) => ((d.gone = Array(count).fill(true)), (d.gone.length = 0)))
    a.change((d) => d.nulls.forEach((_, i) => (d.nulls[i] = false)))
    await meet()
    apart()
    const heads = b.handle.heads()
    for (const doc of [a, b]) doc.change((d) => (splice(d, ['text'], 0, count), (d.maps.length = 0)))
    b.handle.changeAt(heads, (d) => splice(d, ['text'], 0, count))
    await meet()
    expect([a.status.error, b.status.error, b.data]).toEqual([null, null, a.data])
    expect(a.data).toEqual({ text: '', nulls: Array(count).fill(false), maps: [], gone: [] })
  })

  it('is all that this client makes: it refuses a change that others would leave out', async () => {
    const key = 'k'.repeat(MILLION)
    const client = device()
    const doc = await ready(client.createDoc({ [key]: new A.Counter(0) }))
    const items = await ready(client.createCollection())
    const id = items.add({ [key]: new A.Counter(0) })
    const count = (times) => (d) => {
      for (const counter = d[key]; times-- > 0;) counter.increment(1)
    }
    // A draft adds its increments up, so these go past it.
    const singly = ({ pen }) => Array.from({ length: 40 }, () => pen.increment('_root', key, 1))
    expect(thrown(() => benchOf(doc).editor.change('', singly)).code).toBe('too-large')
    expect(thrown(() => benchOf(items).editor.change(id, singly)).code).toBe('too-large')
    doc.change(count(40))
    items.update(id, count(40))
    expect([doc.data[key].value, items.get(id)[key].value, doc.history().length]).toEqual([40, 40, 2])
    expect(benchOf(doc).state.skipped).toBe(false)
  })
})
