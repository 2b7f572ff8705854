import { describe, expect, it } from 'vitest'
import { writePayload } from '../../../src/base/payload.js'
import { splice } from '../../../src/index.js'
import { codeOf, device, join, ready, relay } from '../../support/devices.js'
import { feed, forgeRuns, longDeletion, longList } from '../../support/forgery.js'
import { benchOf } from '../../support/pair.js'
import { thrown } from '../../support/thrown.js'

const TOO_LARGE = {
  state: 'failed',
  ready: false,
  errorCode: 'too-large',
  error: expect.stringContaining('maxOperations'),
}

/** An owner with a bound, and a writer who logs changes without applying them. */
async function flooded(maxOperations, open = (client) => client.createDoc({ n: 0 })) {
  const { url: sync } = await relay()
  const client = device({ sync, maxOperations })
  const mine = await ready(open(client))
  const writer = device({ sync })
  const theirs = await join(mine, writer)
  const bench = benchOf(mine)
  const { space } = bench
  const far = benchOf(theirs).space
  let actors = 0
  const header = () => ({ actor: `ee${`${actors++}`.padStart(8, '0')}${far.feed.id}` })
  const change = (columns, more) => forgeRuns(far.feed.id, columns, { ...header(), ...more })
  /** Logs each change as an entry, and hands them to the owner together. Gives their hashes. */
  function send(changes, target = '') {
    const known = far.log.entries.length
    for (const { bytes } of changes) {
      const plain = writePayload({ edits: 1, records: '', changes: [{ target, bytes }] })
      far.author.write({ under: far.author.writerGrant(), plain, time: Date.now(), edits: 1 })
    }
    space.receive(far.log.entries)
    return far.log.entries.slice(known).map(({ hash }) => hash)
  }
  const unapplied = () => [...space.viewers.unapplied(space.log)].map(({ hash }) => hash)
  return { client, mine, theirs, writer, space, bench, change, send, unapplied }
}

describe('maxOperations', () => {
  it('fails a space that is past it, until it is raised', async () => {
    const { client, mine, bench, change, send, unapplied } = await flooded(10_000)
    const { handle } = mine
    send([change(longList(1000, { key: 'a' }))])
    await expect.poll(() => mine.data.a?.length).toBe(1000)
    expect([mine.status.state, unapplied()]).toEqual(['ready', []])
    const held = send([change(longList(1000, { key: 'b' })), change(longList(3, { key: 'c' }))])
    await expect.poll(() => mine.status).toMatchObject(TOO_LARGE)
    held.push(...send([change(longList(3, { key: 'd' }))]))
    await expect.poll(() => bench.idle).toBe(true)
    expect([Object.keys(mine.data), unapplied()]).toEqual([['a', 'n'], held])
    // An edit would build on what is held back, and so keep it past its author's removal.
    for (const call of [
      () => mine.change((d) => d.n++),
      () => handle.change((d) => d.n++),
      () => mine.whenReady(),
    ])
      expect(await codeOf(call)).toBe('too-large')
    mine.retry()
    expect(mine.status).toMatchObject(TOO_LARGE)

    const again = await client.restart()
    expect(await codeOf(() => again.docFromUrl(mine.url).whenReady())).toBe('too-large')
    const raised = await ready((await again.restart({ maxOperations: 20_000 })).docFromUrl(mine.url))
    expect(Object.keys(raised.data)).toEqual(['a', 'b', 'c', 'd', 'n'])
  })

  it('holds a burst back whole, and is ready again once its writer is removed', async () => {
    const { mine, writer, change, send, unapplied } = await flooded(undefined)
    send([change(longList(3, { key: 'kept' }))])
    const held = send(Array.from({ length: 20 }, () => change(longList(250_000))))
    await expect.poll(() => mine.status).toMatchObject(TOO_LARGE)
    expect([Object.keys(mine.data), unapplied()]).toEqual([['kept', 'n'], held])
    await mine.revokeGrant(await writer.did())
    await expect.poll(() => mine.status.state).toBe('ready')
    mine.change((d) => d.n++)
    expect([mine.data.n, mine.data.kept.length, mine.status.error, unapplied().length]).toEqual([
      1,
      3,
      null,
      0,
    ])
  })

  it('counts all the items of a collection', async () => {
    let ids
    const { mine, change, send, unapplied } = await flooded(10_000, (client) => {
      const items = client.createCollection()
      ids = [items.add({}), items.add({})]
      return items
    })
    const [, held] = ids.map((id) => send([change(longList(1000))], id))
    await expect.poll(() => mine.status).toMatchObject(TOO_LARGE)
    expect(unapplied()).toEqual(held)
  })

  it('does not count what the screen leaves out', async () => {
    const { mine, change, send } = await flooded(10_000)
    send([change(longList(1_000_000)), change(longDeletion(1_000_000), { others: [feed(1)] })])
    await expect.poll(() => mine.status.errorCode).toBe('invalid-value')
    mine.change((d) => d.n++)
    expect([mine.status.state, mine.data]).toEqual(['ready', { n: 1 }])
  })

  it("refuses this device's own write that would pass it, also after a restart from the cache", async () => {
    const client = device({ maxOperations: 1000 })
    const type = (doc, count) => doc.change((d) => splice(d, ['text'], 0, 0, 'x'.repeat(count)))
    const doc = await ready(client.createDoc({ text: '' }))
    type(doc, 900)
    const next = await ready((await client.restart()).docFromUrl(doc.url))
    expect(benchOf(next).state.isRestored).toBe(true)
    expect(thrown(() => type(next, 200))).toMatchObject({ code: 'too-large', message: TOO_LARGE.error })
    type(next, 50)
    expect([next.status.state, next.data.text.length]).toEqual(['ready', 950])
  })
})
