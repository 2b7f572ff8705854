import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { readPayload } from '../../../src/base/payload.js'
import { TRANSACTION } from '../../../src/data/gathering.js'
import { authored } from '../../../src/space/sealed.js'
import { codeOf, device, ready } from '../../support/devices.js'
import { granted, network, owner, spaceOf, titles } from '../../support/network.js'
import { colleague, founder, reopened } from '../../support/team.js'
import { thrown } from '../../support/thrown.js'

const entriesOf = (object) => (spaceOf(object).flushEdits(), spaceOf(object).log.entries.length)
const fail = () => {
  throw new Error('no')
}

describe('a transaction', () => {
  it('is one entry, one notice and one step of undo, and reads its own writes', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    const id = a.cards.add({ title: 'move me' })
    await net.settle()
    const seen = { a: new Set(), b: new Set() }
    for (const [name, { team, cards, archive }] of Object.entries({ a, b }))
      team.watch(() => seen[name].add(`${cards.items.length} ${archive.items.length}`))
    const before = entriesOf(a.team)
    a.team.transaction(() => {
      a.archive.put(id, a.cards.get(id))
      a.cards.remove(id)
      expect([a.cards.has(id), a.archive.has(id)]).toEqual([false, true])
    })
    expect(entriesOf(a.team)).toBe(before + 1)
    await net.settle()
    expect(b.archive.items).toEqual([{ id, title: 'move me' }])
    a.team.undo()
    expect(entriesOf(a.team)).toBe(before + 2)
    await net.settle()
    expect([titles(b.cards), b.archive.items]).toEqual([['move me'], []])
    a.archive.redo()
    await net.settle()
    expect([b.cards.items, titles(b.archive)]).toEqual([[], ['move me']])
    expect(seen).toEqual({ a: new Set(['1 0', '0 1']), b: new Set(['1 0', '0 1']) })
  })

  it('never shows half on a peer that takes many in slices, and is one entry however long', async () => {
    const net = network()
    const a = await founder(net)
    const b = await colleague(net, a)
    const ids = Array.from({ length: 400 }, (_, at) =>
      a.cards.add({ title: `${at}`, sides: [], pad: 'x'.repeat(200) }),
    )
    await net.settle()
    net.cut(b.client)
    const before = entriesOf(a.team)
    for (const half of [ids.slice(0, 350), ...ids.slice(350).map((id) => [id])]) {
      a.team.transaction(() => {
        for (const id of half) a.cards.update(id, (card) => card.sides.push('gone'))
        for (const id of half) a.archive.put(id, a.cards.get(id))
      })
    }
    expect(entriesOf(a.team)).toBe(before + 51)
    const gaps = new Set()
    b.team.watch(() =>
      gaps.add(b.cards.items.filter(({ sides }) => sides.length > 0).length - b.archive.items.length),
    )
    net.heal()
    await net.settle()
    expect([b.archive.items.length, gaps]).toEqual([400, new Set([0])])
  })

  it('leaves no trace if it throws', async () => {
    const net = network()
    const a = await founder(net)
    const [kept, binned] = ['kept', 'binned'].map((title) => a.cards.add({ title, tags: [] }))
    a.cards.remove(binned)
    await net.settle()
    const look = () => [
      a.cards.items,
      a.cards.removed,
      a.settings.data,
      a.team.parts,
      entriesOf(a.team),
      a.cards.lastChange(kept),
    ]
    const [before, card, heard] = [look(), a.cards.get(kept), []]
    a.cards.onChange((change) => heard.push(change))
    const { handle } = a.cards.doc(kept)
    const error = thrown(() =>
      a.team.transaction(() => {
        a.cards.update(kept, (one) => one.tags.push('x'))
        a.cards.restore(binned)
        a.cards.move(kept, { after: a.cards.add({ title: 'new' }) })
        a.archive.put('p', { title: 'put' })
        a.settings.change((data) => (data.title = 'changed'))
        a.team.getSize()
        fail()
      }),
    )
    await net.settle()
    expect([error.message, look(), heard, handle.doc().tags]).toEqual(['no', before, [], []])
    expect(a.cards.get(kept)).toBe(card)
    a.team.undo()
    expect(titles(a.cards)).toEqual(['binned', 'kept'])
    a.cards.update(kept, (one) => one.tags.push('y'))
    a.settings.change((data) => (data.title += 'later'))
    const b = await colleague(net, a)
    expect([b.cards.get(kept).tags, b.settings.data, b.cards.status.error]).toEqual([
      ['y'],
      { title: 'later' },
      null,
    ])
  })

  it('takes back an inner one alone, if the outer one goes on', async () => {
    const net = network()
    const a = await owner(net)
    const b = await granted(net, a, 'reader')
    a.list.transaction(() => {
      const id = a.list.add({ title: 'outer' })
      thrown(() =>
        a.list.transaction(
          () => (a.list.update(id, (one) => (one.title = 'inner')), a.list.add({ title: 'lost' }), fail()),
        ),
      )
      a.list.update(id, (one) => (one.title += '!'))
    })
    await net.settle()
    expect(titles(b.list)).toEqual(['first', 'outer!'])
    a.list.undo()
    expect(titles(a.list)).toEqual(['first'])
  })

  it('is all or nothing too when it has had to wait for the data', async () => {
    const list = device().collection('early')
    list.transaction(() => (list.put('a', { n: 1 }), list.update('a', (one) => one.n++)))
    thrown(() => list.transaction(() => (list.put('b', { n: 1 }), fail())))
    list.transaction(() => (list.put('c', { n: 1 }), list.update('missing', () => {})))
    await list.whenReady()
    expect([list.items, list.status.errorCode]).toEqual([[{ id: 'a', n: 2 }], 'not-found'])
  })

  it('refuses what it could not keep whole', async () => {
    const client = device()
    const [list, other] = await Promise.all([
      ready(client.createCollection()),
      ready(client.createCollection()),
    ])
    const many = (count, write) => () => {
      for (let i = 0; i < count; i++) write(i)
    }
    const id = list.add({ n: 0 })
    const before = [list.items, entriesOf(list)]
    const refused = {
      'must be synchronous': async () => void list.add({}),
      'one collection or workspace': () => (list.add({}), other.add({})),
      'cannot be called inside': () => (list.add({}), list.undo()),
      'Split it': many(9, () => list.add({ text: 'x'.repeat(1_000_000) })),
      'takes a function': undefined,
    }
    for (const [message, edits] of Object.entries(refused))
      expect(thrown(() => list.transaction(edits)).message).toContain(message)
    const bytesAlone = many(3, () => list.add({ text: '€'.repeat(TRANSACTION.bytes / 8) }))
    expect(await codeOf(() => list.transaction(bytesAlone))).toBe('too-large')
    expect(await codeOf(() => list.update(id, () => list.transaction(() => {})))).toBe('invalid-value')
    expect([list.items, entriesOf(list), other.items]).toEqual([...before, []])
  })

  it("refuses a write through another document's handle, and counts nothing that it took back", async () => {
    const client = device({ maxOperations: 5000 })
    const [list, { handle }] = await Promise.all([
      ready(client.createWorkspace().collection('a')),
      ready(client.createDoc({ n: 0 })),
    ])
    const id = list.add({})
    const write = () => list.update(id, (item) => (item.text = 'x'.repeat(3000)))
    expect(
      thrown(() => list.transaction(() => (write(), handle.change((data) => data.n++)))).message,
    ).toContain('one collection or workspace')
    write()
    expect([handle.doc().n, list.get(id).text.length]).toEqual([0, 3000])
  })

  it('keeps to version 1 of the payload, and a put takes no ordinary edit with it into version 2', async () => {
    const list = await ready(device().createCollection())
    const { log, keyring } = spaceOf(list)
    list.transaction(() => list.add({}))
    list.add({})
    list.put('x', { n: 1 })
    list.update('x', (one) => one.n++)
    list.add({})
    await list.flush()
    const payloads = log.entries.flatMap((entry) => (entry.act ? [] : readPayload(authored(entry, keyring))))
    expect(payloads.map(({ isNewer }) => isNewer)).toEqual([false, false, true, false])
  })

  it('comes to what the ones that ended well alone come to, here, after a restart and on a peer', async () => {
    const write = fc.record({
      does: fc.constantFrom('put', 'update', 'remove', 'restore', 'title'),
      part: fc.constantFrom('cards', 'archive'),
      id: fc.constantFrom('x', 'y'),
      n: fc.nat(3),
    })
    const plans = fc.array(
      fc.record({ writes: fc.array(write, { minLength: 1, maxLength: 5 }), throws: fc.boolean() }),
      { minLength: 3, maxLength: 8 },
    )
    await fc.assert(
      fc.asyncProperty(plans, async (plan) => {
        const net = network()
        const a = await founder(net)
        let model = { cards: {}, archive: {}, title: '' }
        const shows = (who) => {
          for (const part of ['cards', 'archive']) {
            const rows = Object.entries(model[part]).flatMap(([id, { isGone, list }]) =>
              isGone ? [] : { id, list },
            )
            expect(who[part].items.toSorted((p, q) => p.id.localeCompare(q.id))).toEqual(
              rows.sort((p, q) => p.id.localeCompare(q.id)),
            )
          }
          expect(who.settings.data.title).toBe(model.title)
        }
        for (const { writes, throws } of plan) {
          const next = structuredClone(model)
          const run = () => {
            for (const { does, part, id, n } of writes) {
              const [list, row] = [a[part], next[part][id]]
              if (does === 'title') a.settings.change((data) => (data.title = next.title += n))
              else if (does === 'put' || !row) list.put(id, { list: (next[part][id] = { list: [n] }).list })
              else if (does !== 'update') row.isGone = (list[does](id), does === 'remove')
              else if (!row.isGone) list.update(id, (one) => (one.list.push(n), row.list.push(n)))
            }
            if (throws) fail()
          }
          if (throws) expect(thrown(() => a.team.transaction(run)).message).toBe('no')
          else model = (a.team.transaction(run), next)
          shows(a)
        }
        shows(await colleague(net, a))
        shows(await reopened(net, a))
        await net.close()
      }),
      { seed: 15, numRuns: 30 },
    )
  })
})
