import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join as pathOf } from 'node:path'
import * as Automerge from '@automerge/automerge'
import { Counter, inspectBackup } from '@kith/core'
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest'
import { bundle } from '../../../scripts/bundle.mjs'
import { device, join, relay } from '../../core/test/support/devices.js'
import { fileOf, MiB, sumOf } from '../../core/test/support/file-fixtures.js'
import { stockServer } from '../../core/test/support/stock-server.js'
import { runKith } from '../../relay/test/process.js'
import { tempFolder } from '../../relay/test/setup.js'

let main: Awaited<ReturnType<typeof bundle>>
beforeAll(async () => void (main = await bundle('packages/cli/src/main.ts')), 120_000)
afterAll(() => main.remove())

const CONTROLS = /[^\P{Cc}\n]|[\p{Zl}\p{Zp}\p{Bidi_Control}]/u

/** Runs the command. Whatever it prints must hold no invite secret and no control character. */
function kith(args: string[], input: string | Buffer = '') {
  const run = runKith(main.file, args, { cwd: tempFolder() })
  onTestFinished(async () => void (await run.kill()))
  run.child.stdin!.end(input)
  let printed = ''
  run.child.stdout!.on('data', (text) => (printed += text))
  const ended = run.ended.then((ending) => {
    const secret = /~([\w-]{20})/.exec(args.join() + input)?.[1]
    if (secret) expect(ending.stdout + ending.stderr).not.toContain(secret)
    expect(ending.stdout + ending.stderr).not.toMatch(CONTROLS)
    return ending
  })
  const lines = () =>
    printed
      .split('\n')
      .slice(0, -1)
      .map((line) => JSON.parse(line))
  return { ...run, ended, lines }
}

async function shared(server = relay, data: object = { title: 'Trip' }) {
  const { url: sync } = await server()
  const ada = device({ sync })
  const doc = ada.createDoc(data)
  const link = await doc.inviteLink('writer', { maxUses: 1 })
  await doc.whenSynced()
  const fetch = (...more: string[]) => kith(['fetch', link, '--sync', sync, '--timeout=2min', ...more])
  return { sync, ada, doc, link, fetch }
}

/** Nothing was written to the space, and its single-use link still lets someone in. */
async function expectUntouched({ sync, doc, link }, entries: number) {
  await doc.whenSynced()
  expect([doc.grants, doc.invites[0].uses, inspectBackup(await doc.export()).entries]).toEqual([
    [],
    0,
    entries,
  ])
  const bob = device({ sync })
  const theirs = bob.docFromUrl((await bob.acceptInvite(link)).docUrl)
  await theirs.whenSynced()
  expect(theirs.role).toBe('writer')
}

const entriesOf = async (doc) => inspectBackup(await doc.export()).entries

describe('kith fetch', { timeout: 150_000 }, () => {
  test.each([
    ['a relay', relay],
    ['a stock server', stockServer],
  ])('prints a document from %s, with harmless text, and uses nothing up', async (_, server) => {
    const text = 'a\x1b[2J\x07\x7f\x9b31m\u202e\u2066\u2028é🚆'
    const story = await shared(server, {
      [text]: text,
      at: new Date(0),
      raw: Uint8Array.of(1, 2),
      n: new Counter(3),
    })
    const before = await entriesOf(story.doc)
    const { code, stdout, stderr } = await story.fetch().ended
    expect([code, stderr]).toEqual([0, expect.stringContaining('Loaded')])
    expect(JSON.parse(stdout)).toEqual({ [text]: text, at: '1970-01-01T00:00:00.000Z', raw: 'AQI=', n: 3 })
    await expectUntouched(story, before)
  })

  test('prints a collection from a wrapped link on standard input, and a public one from its address', async () => {
    const { url: sync } = await relay()
    const list = device({ sync, sharePolicy: 'all' }).createCollection()
    const id = list.add({ text: 'milk' })
    const link = await list.inviteLink('reader')
    await list.whenSynced()
    const before = await entriesOf(list)
    const runs = [
      kith(['fetch', '-', '--sync', sync, '--timeout=2min'], `> ${link.replace(/.{70}/g, '$&\n> ')}\n`),
      kith(['fetch', `https://app.example/doc/${list.url}`, '--sync', sync, '--timeout=2min']),
    ]
    for (const { ended } of runs) expect(JSON.parse((await ended).stdout)).toEqual([{ id, text: 'milk' }])
    expect([list.grants, await entriesOf(list)]).toEqual([[], before])
  })

  test("prints a workspace's parts, by link and by address, and backs it up", async () => {
    const { url: sync } = await relay()
    const team = device({ sync, sharePolicy: 'all' }).createWorkspace()
    team.collection('cards').put('x', { text: 'milk' })
    team.doc('settings', { n: 0 }, { write: 'admin' }).set({ n: 1 })
    const link = await team.inviteLink('reader')
    await team.whenSynced()
    const out = pathOf(tempFolder(), 'team.kith')
    const runs = [[link], [team.url], [link, '--out', out]].map(
      (args) => kith(['fetch', ...args, '--sync', sync, '--timeout=2min']).ended,
    )
    for (const run of runs.slice(0, 2)) {
      expect(JSON.parse((await run).stdout)).toEqual([
        { name: 'cards', kind: 'collection', write: 'writer', items: [{ id: 'x', text: 'milk' }] },
        { name: 'settings', kind: 'doc', write: 'admin', data: { n: 1 } },
      ])
    }
    await runs[2]
    for (const subject of [link, out])
      expect((await kith(['inspect', subject]).ended).stdout).toContain('workspace')
  })

  test('--out writes a backup with its files, and says when it lacks one', async () => {
    const story = await shared()
    const { doc, ada } = story
    const photo = await doc.files.add(fileOf(1.5 * MiB))
    doc.change((draft) => void (draft.photo = photo))
    await doc.whenSynced()
    const before = await entriesOf(doc)
    const folder = tempFolder()
    const out = pathOf(folder, 'trip.kith')
    expect(await story.fetch('--out', out).ended).toMatchObject({ code: 0, stdout: '' })
    expect([readdirSync(folder), statSync(out).mode & 0o777]).toEqual([['trip.kith'], 0o600])
    const fresh = device({ recoveryPhrase: (await ada.identity()).recoveryPhrase() })
    const back = fresh.docFromUrl(fresh.importDoc(readFileSync(out)))
    expect([await sumOf(await back.files.get(photo)), back.url]).toEqual([
      await sumOf(fileOf(1.5 * MiB)),
      doc.url,
    ])

    const elsewhere = await device().doc('x', {}).files.add(fileOf(1))
    doc.change((draft) => void (draft.other = elsewhere))
    await doc.whenSynced()
    expect((await story.fetch('--out', out).ended).code).toBe(6)
    expect(inspectBackup(readFileSync(out))).toMatchObject({ files: 1, missingFiles: 1 })
    await expectUntouched(story, before + 1)
  })

  test('--watch prints each change, or writes --out again, until it is stopped or the link is closed', async () => {
    const { doc, fetch } = await shared()
    const before = await entriesOf(doc)
    const out = pathOf(tempFolder(), 'trip.kith')
    const [printing, writing] = [fetch('--watch'), fetch('--watch', '--out', out)]
    const patience = { timeout: 100_000 }
    await expect.poll(printing.lines, patience).toEqual([{ title: 'Trip' }])
    await expect.poll(() => inspectBackup(readFileSync(out)).entries, patience).toBe(before)
    doc.change((draft) => void (draft.title = 'Oslo'))
    await expect.poll(printing.lines).toEqual([{ title: 'Trip' }, { title: 'Oslo' }])
    await expect.poll(() => inspectBackup(readFileSync(out)).entries).toBe(before + 1)
    expect((await writing.kill('SIGINT')).code).toBe(0)
    expect([doc.grants, doc.invites[0].uses, await entriesOf(doc)]).toEqual([[], 0, before + 1])
    await doc.closeInvite(doc.invites[0].id)
    expect((await printing.ended).code).toBe(3)
  })

  test('tells denied, unreachable, not found, invalid and bad usage apart', async () => {
    const { sync, doc, link, fetch } = await shared()
    const [empty, gone] = [await relay(), await relay()]
    await gone.close()
    await join(doc, device({ sync }))
    const spent = device({ sync })
    await spent.docFromUrl((await spent.acceptInvite(link)).docUrl).whenSynced()
    const cases = [
      [3, /used|closed/, () => fetch()],
      [3, /no access/, () => kith(['fetch', doc.url, '--sync', sync, '--timeout=2min'])],
      [4, /could be reached/, () => kith(['fetch', link, '--sync', gone.url, '--timeout=500ms'])],
      [5, /No server has this/, () => kith(['fetch', link, '--sync', empty.url, '--timeout=6s'])],
      [7, /cut off/, () => kith(['fetch', link.slice(0, -5), '--sync', sync])],
      [2, /--sync must/, () => kith(['fetch', link])],
      [2, /--sync must/, () => kith(['fetch', doc.url, '--sync', link.split('#')[1]])],
      [2, /must name a file/, () => fetch('--out', tempFolder())],
      [2, /folder of --out/, () => fetch('--out', pathOf(tempFolder(), 'no', 'such'))],
    ] as const
    for (const [code, message, run] of cases)
      expect(await run().ended).toEqual({ code, stdout: '', stderr: expect.stringMatching(message) })
  })

  test('prints and saves a plain Automerge document from a stock server', async () => {
    const { url: sync, repo } = await stockServer()
    const handle = repo.create({ title: 'Plain', list: [1] })
    const out = pathOf(tempFolder(), 'plain.automerge')
    const fetch = (...more: string[]) =>
      kith(['fetch', handle.url, '--sync', sync, '--timeout=2min', ...more])
    const [printing, watching, saving] = [fetch(), fetch('--watch'), fetch('--out', out)]
    expect(JSON.parse((await printing.ended).stdout)).toEqual({ title: 'Plain', list: [1] })
    expect((await saving.ended).code).toBe(0)
    expect(Automerge.getHeads(Automerge.load(readFileSync(out)))).toEqual(Automerge.getHeads(handle.doc()))
    await expect.poll(watching.lines).toHaveLength(1)
    handle.change((draft) => void draft.list.push(2))
    await expect.poll(() => watching.lines().at(-1).list).toEqual([1, 2])
  })
})

describe('a file', { timeout: 150_000 }, () => {
  function saved(bytes: string | Uint8Array): string {
    const file = pathOf(tempFolder(), 'link.txt')
    writeFileSync(file, bytes)
    return file
  }

  test('that PowerShell saved gives its link to both commands, by name and on standard input', async () => {
    const { sync, link } = await shared()
    const bytes = Buffer.from(`\ufeff${link}\r\n`, 'utf16le')
    const explained = await kith(['inspect', link]).ended
    for (const subject of [saved(bytes), '-']) {
      const input = subject === '-' ? bytes : ''
      expect(await kith(['inspect', subject], input).ended).toEqual(explained)
      const fetched = await kith(['fetch', subject, '--sync', sync, '--timeout=2min'], input).ended
      expect(JSON.parse(fetched.stdout)).toEqual({ title: 'Trip' })
    }
  })

  test('that holds no link is called what it is', async () => {
    const backup = Buffer.from(await device().createDoc({}).export())
    const fetch = ['fetch', '--sync', 'ws://127.0.0.1:1']
    const cases = [
      [7, /file is empty/, ['inspect', saved('')]],
      [7, /file is empty/, [...fetch, saved(Buffer.from('\ufeff\r\n', 'utf16le'))]],
      [2, /input is empty/, [...fetch, '-']],
      [7, /is a folder/, ['inspect', tempFolder()]],
      [7, /holds no token/, ['inspect', saved('Milk\nEggs\n')]],
      [7, /not text/, [...fetch, saved(backup)]],
      [7, /saved it as text/, ['inspect', saved(Buffer.from(`\ufeff${backup}`, 'utf16le'))]],
      [7, /neither a Kith backup/, ['inspect', saved(backup.subarray(1))]],
    ] as const
    for (const [code, why, args] of cases)
      expect(await kith([...args]).ended).toMatchObject({ code, stderr: expect.stringMatching(why) })
    expect(() => inspectBackup(new Uint8Array())).toThrow(/file is empty/)
  })
})

describe('kith inspect', { timeout: 150_000 }, () => {
  test('explains a link, a token in a file, and a grant, with the whole chain', async () => {
    const { sync, ada, doc } = await shared()
    const bob = device({ sync })
    const theirs = await join(doc, bob, 'admin')
    const expires = new Date('2099-01-01T00:00:00.000Z')
    const link = await theirs.inviteLink('reader', { expires, maxUses: 2 })
    const file = pathOf(tempFolder(), 'my token.txt')
    writeFileSync(file, `${link.split('access=')[1]}\n`)
    const { code, stdout } = await kith(['inspect', link]).ended
    expect(code).toBe(0)
    expect(stdout.split('\n')).toEqual([
      'Type       invite',
      `URL        ${doc.url}`,
      'Kind       document',
      'Role       reader',
      'Expires    2099-01-01T00:00:00.000Z',
      `Accept by  ${theirs.invites.find(({ role }) => role === 'reader').acceptBy.toISOString()}`,
      'Uses       at most 2',
      `Invite id  ${theirs.invites.find(({ role }) => role === 'reader').id}`,
      `Chain      1. admin to ${await ada.did()} (the owner)`,
      expect.stringMatching(/2\. admin to did:key:\w+ \(an invite's key\)$/),
      `           3. admin to ${await bob.did()}`,
      expect.stringMatching(/4\. reader to .*, until 2099/),
      'Valid      yes, unless it has since been ended or used up',
      '',
    ])
    expect((await kith(['inspect', file]).ended).stdout).toBe(stdout)
    const grant = await kith(['inspect', theirs.grants[0].token]).ended
    expect(grant).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(/grant to one identity[^]*3\. admin/),
    })
  })

  test('says why something is invalid, and does not repeat it', async () => {
    const past = device({ platform: { now: () => Date.now() - 30 * 86_400_000 } })
    const lapsed = await past.createDoc({}).inviteLink('reader')
    const token = await device().createDoc({}).createToken('reader')
    const at = token.indexOf('~') - 9
    const phrase = (await past.identity()).recoveryPhrase()
    const cases = [
      [lapsed, /time to accept this invite ran out/, /Chain/],
      [token.slice(0, -3), /cut off/, /Chain/],
      [token.slice(0, at) + (token[at] === 'A' ? 'B' : 'A') + token.slice(at + 1), /signature/, /^Valid/],
      [phrase, /^kith: This is no token, link, URL or existing file.\n$/, /^Valid {6}no\n$/],
    ] as const
    for (const [subject, why, shown] of cases) {
      const ending = await kith(['inspect', subject]).ended
      expect(ending).toEqual({
        code: 7,
        stderr: expect.stringMatching(why),
        stdout: expect.stringMatching(shown),
      })
    }
    expect((await kith(['fetch', lapsed, '--sync', (await relay()).url]).ended).code).toBe(3)
  })

  test('explains a backup, and a damaged one', async () => {
    const ada = device()
    const list = ada.createCollection()
    list.add({ text: 'private words', photo: await list.files.add(fileOf(3)) })
    const bytes = await list.export()
    const file = pathOf(tempFolder(), 'list.kith')
    writeFileSync(file, bytes)
    const { code, stdout } = await kith(['inspect', file]).ended
    expect(code).toBe(0)
    for (const line of [
      `URL        ${list.url}`,
      'Kind       collection',
      `Members    admin ${await ada.did()}`,
      'Files      1',
    ])
      expect(stdout.split('\n')).toContain(line)
    expect(stdout).not.toMatch(new RegExp(`private words|${list.items[0].photo.key}`))
    writeFileSync(file, bytes.subarray(0, -1))
    expect(await kith(['inspect', file]).ended).toMatchObject({
      code: 7,
      stderr: expect.stringMatching(/checksum/),
    })
  })
})
