// What sharing costs an owner, through a relay on SQLite. Guests live in another process, so that their work is not counted.
import { deepStrictEqual, ok } from 'node:assert'
import { keyPair } from '@kith/auth'
import { createClient, preload } from '@kith/core'
import { MemoryStorage } from '@kith/core/testing'
import { threadCpu, watchHolds } from '../src/holds.mjs'
import { quantile, timed } from '../src/meter.mjs'
import { startGuests, startServer } from '../src/processes.mjs'

await preload()

const TITLE = 'Seen by every guest'

async function start(folder, profile) {
  const { url } = await startServer('kith', folder)
  const config = { sync: url, inviteBase: 'https://app.example', storage: new MemoryStorage() }
  const client = createClient(config)
  const list = client.createCollection()
  await list.whenReady()
  const id = list.add({ title: TITLE })
  return { config, client, list, id, guests: await startGuests(url, profile) }
}

/** `timed`, with the main thread's CPU time. */
const costed = (work, name) =>
  timed(async () => {
    const before = threadCpu()
    return { ...(await work()), cpu: threadCpu() - before }
  }, name)

/** The rounds on each side of the two that are compared. */
const AROUND = 5

export async function churn({ n, folder }) {
  const { list, guests } = await start(folder)
  const [early, rounds] = [Math.ceil(n / 10), []]
  async function round() {
    const link = await list.inviteLink('writer')
    await list.whenSynced()
    const { did, titles } = await guests.join(link)
    await list.whenSynced()
    deepStrictEqual([titles, await list.revokeGrant(did)], [[TITLE], [did]])
    await list.whenSynced()
    await guests.close()
  }
  // The last round is only for the profiler.
  for (let count = 1; count <= n + AROUND + 1; count++) {
    const before = threadCpu()
    await (count > n + AROUND ? timed(round) : round())
    rounds.push(threadCpu() - before)
  }
  deepStrictEqual([list.grants, list.invites, list.setAside], [[], [], []])
  const around = (count) => quantile(rounds.slice(Math.max(0, count - 1 - AROUND), count + AROUND), 0.5)
  return { early: around(early), late: around(n), growth: around(n) / around(early) }
}

export async function crowd({ n, folder, profile }) {
  const { config, client, list, id, guests } = await start(folder, profile)
  const dids = Array.from({ length: n - 1 }, () => keyPair().did)
  const fill = await costed(async () => {
    await Promise.all(dids.map((did) => list.grant(did, 'writer')))
    await list.whenSynced()
  }, '-fill')
  const link = await list.inviteLink('writer')
  await list.whenSynced()

  const join = await guests.join(link)
  await list.whenSynced()
  deepStrictEqual([join.titles, list.grants.length], [[TITLE], n])

  async function edit(title) {
    list.update(id, (draft) => void (draft.title = title))
    await guests.see(title)
  }
  const edits = []
  for (let i = 0; i < 11; i++) edits.push((await timed(() => edit(`Edit ${i}`), '-edit')).ms)

  const remove = (from, did, name) =>
    costed(async () => {
      const stop = watchHolds()
      deepStrictEqual(await from.revokeGrant(did), [did])
      await from.whenSynced()
      return { longest: stop().cpu }
    }, name)
  const removal = await remove(list, dids[0], '-removal')
  await edit('After the removal')

  const { url } = list
  await client.close()
  const { again, ...reopen } = await costed(async () => {
    const again = createClient(config).collectionFromUrl(url)
    await again.whenReady()
    ok(again.items.length === 1 && again.grants.length === n - 1)
    return { again }
  }, '-reopen')
  await again.whenSynced()
  // A new run has yet to agree on a secret with each member.
  const firstRemoval = await remove(again, dids[1], '-first-removal')

  const spans = Object.entries({ fill, join, removal, reopen, firstRemoval })
  return {
    ...Object.fromEntries(
      spans.flatMap(([name, { ms, cpu }]) => [
        [name, ms],
        [`${name}Cpu`, cpu],
      ]),
    ),
    edit: quantile(edits, 0.5),
    longest: Math.max(removal.longest, firstRemoval.longest),
  }
}
