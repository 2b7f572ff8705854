import { describe, expect, it } from 'vitest'
import { resolveConfig } from '../src/config.js'
import { writePayload } from '../src/content/payload.js'
import { Tally } from '../src/content/tally.js'
import { splice } from '../src/index.js'
import { codeOf, device, join, ready, relay } from './devices.js'
import { feed, forge, forgeRuns, longDeletion, longList } from './forgery.js'
import { editorOf, thrown } from './pair.js'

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
  const { space, content } = editorOf(mine)
  const far = editorOf(theirs).space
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
  const unapplied = () => [...content.unapplied()].map(({ hash }) => hash)
  return { client, mine, theirs, writer, space, content, change, send, unapplied }
}

describe('maxOperations', () => {
  it('is a number', () => {
    for (const maxOperations of [0, NaN, '5', null])
      expect(thrown(() => resolveConfig({ maxOperations })).code).toBe('invalid-value')
    expect(resolveConfig({ maxOperations: Infinity }).maxOperations).toBe(Infinity)
  })

  it('fails a space that is past it, until it is raised', async () => {
    const { client, mine, content, change, send, unapplied } = await flooded(10_000)
    const { handle } = mine
    send([change(longList(1000, { key: 'a' }))])
    await expect.poll(() => mine.data.a?.length).toBe(1000)
    expect([mine.status.state, unapplied()]).toEqual(['ready', []])
    const held = send([change(longList(1000, { key: 'b' })), change(longList(3, { key: 'c' }))])
    await expect.poll(() => mine.status).toMatchObject(TOO_LARGE)
    held.push(...send([change(longList(3, { key: 'd' }))]))
    await expect.poll(() => content.idle).toBe(true)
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
    const { mine, content, writer, change, send, unapplied } = await flooded(undefined)
    send([change(longList(3, { key: 'kept' }))])
    const held = send(Array.from({ length: 20 }, () => change(longList(250_000))))
    await expect.poll(() => mine.status).toMatchObject(TOO_LARGE)
    expect([Object.keys(mine.data), unapplied()]).toEqual([['kept', 'n'], held])
    await mine.revokeGrant(await writer.did())
    await expect.poll(() => mine.status.state).toBe('ready')
    mine.change((d) => d.n++)
    expect([mine.data.n, mine.data.kept.length, mine.status.error, content.unapplied().size]).toEqual([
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
    expect(editorOf(next).state.isRestored).toBe(true)
    expect(thrown(() => type(next, 200))).toMatchObject({ code: 'too-large', message: TOO_LARGE.error })
    type(next, 50)
    expect([next.status.state, next.data.text.length]).toEqual(['ready', 950])
  })
})

describe('the count', () => {
  const count = (changes, records = []) => {
    const tally = new Tally()
    tally.add({ records, changes: changes.map(({ bytes }) => ({ target: '', bytes })) })
    return tally.operations
  }
  const many = (length, make) => Array.from({ length }, (_, i) => make(i))
  const list = forgeRuns(feed(1), longList(10_000))
  const deletion = (i) =>
    forgeRuns(feed(2), longDeletion(10_000), {
      actor: `ff${10 + i}${feed(2)}`,
      deps: [list.hash],
      others: [list.actor],
    })

  it('takes in each deletion of the same elements, also one that comes before them', () => {
    const deletions = many(20, deletion)
    for (const changes of [
      [list, ...deletions],
      [...deletions, list],
    ])
      expect(count(changes) - count([list])).toBe(200_000)
  })

  it('is not raised, as a document grows, by deletions that were left out', () => {
    const other = forgeRuns(feed(3), longList(50_000))
    expect(count([...many(20, deletion), other])).toBe(count([other]))
  })

  it('grows with the square of what Automerge is slow with: actors, defaults, adds of one id, mark names', () => {
    const marks = (length) =>
      many(length, (i) => ({
        action: i % 2 ? 'markEnd' : 'markBegin',
        name: `m${i}`,
        value: true,
        expand: false,
        obj: `1@${list.actor}`,
        elemId: '_head',
        insert: true,
        pred: [],
      }))
    const tree = (length) =>
      Object.fromEntries(many(length / 100, (i) => [i, Object.fromEntries(many(100, (key) => [key, 0]))]))
    for (const cost of [
      (n) => count(many(n, (i) => forgeRuns(feed(1), longList(3), { actor: `${10_000_000 + i}` }))),
      (n) => count([], [['defaults', tree(n)]]),
      (n) =>
        count(
          [],
          many(n, (i) => ['add', 'id', 'a0', { i }]),
        ),
      (n) => count([forge(feed(2), { startOp: 2, ops: marks(n) })]),
    ])
      expect(cost(4000) / cost(2000)).toBeGreaterThan(3.4)
  })
})
