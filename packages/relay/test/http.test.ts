import { once } from 'node:events'
import fs, {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs'
import { createServer, get, type IncomingMessage } from 'node:http'
import { dirname, join } from 'node:path'
import { PassThrough } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { brotliCompressSync, gunzipSync } from 'node:zlib'
import { keyPair } from '@kith/auth'
import Database from 'libsql'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { startRelay, type RelayOptions } from '../src/index.js'
import { Author } from './author.js'
import { connect, relayFor, tempFolder, upload } from './setup.js'

/** Sends the path as it is, where `fetch` would tidy it. */
async function request({ url }: { url: string }, path: string, headers = {}) {
  const { hostname, port } = new URL(url)
  const [response] = (await once(
    get({ hostname, port, path, headers, agent: false }),
    'response',
  )) as IncomingMessage[]
  const body = await buffer(response)
  return { status: response.statusCode, headers: response.headers, body, text: body.toString() }
}

describe('static files', () => {
  async function site(extra: Record<string, string> = {}) {
    const folder = tempFolder()
    const files = { '../secret.txt': 'secret', '.env': 'secret', 'index.html': 'home', ...extra }
    for (const [name, text] of Object.entries(files)) {
      mkdirSync(dirname(join(folder, 'site', name)), { recursive: true })
      writeFileSync(join(folder, 'site', name), text)
    }
    symlinkSync(join(folder, 'secret.txt'), join(folder, 'site', 'link.txt'))
    return relayFor({ static: join(folder, 'site') })
  }

  test('pages fall back to the app, and missing assets do not', async () => {
    const relay = await site({ 'about.html': 'about', 'a b%.txt': 'odd' })
    for (const path of ['/', '/doc/automerge:2j9knpCse?x=a.b', '/doc/automerge%3A2j9k/']) {
      const headers = { 'content-type': 'text/html; charset=utf-8', 'cache-control': 'no-cache' }
      expect(await request(relay, path)).toMatchObject({ status: 200, text: 'home', headers })
    }
    expect((await request(relay, '/about')).text).toBe('about')
    expect((await request(relay, '/a%20b%25.txt')).text).toBe('odd')
    expect((await request(relay, '/assets/gone.js')).status).toBe(404)
    expect((await request(await site({ '200.html': 'shell' }), '/doc/x')).text).toBe('shell')
  })

  test('types are right, and only hashed names are cached for long', async () => {
    const expected = {
      '_app/immutable/a.wasm': ['application/wasm', 'immutable'],
      'assets/index-B3x_k9Qa.js': ['text/javascript', 'immutable'],
      'assets/app-settings.js': ['text/javascript', 'no-cache'],
      'assets/icon-1024x768.png': ['image/png', 'no-cache'],
      'service-worker.js': ['text/javascript', 'no-cache'],
      'app.webmanifest': ['application/manifest+json', 'no-cache'],
    }
    const text = 'x'.repeat(5000)
    const relay = await site(Object.fromEntries(Object.keys(expected).map((name) => [name, text])))
    for (const [name, [type, caching]] of Object.entries(expected)) {
      const { headers } = await request(relay, `/${name}`)
      expect(headers['content-type']).toContain(type)
      expect(headers['cache-control']).toContain(caching)
      expect((await request(relay, `/${name}`, { 'if-none-match': headers.etag })).status).toBe(304)
    }
    const packed = await request(relay, '/_app/immutable/a.wasm', { 'accept-encoding': 'gzip' })
    expect(gunzipSync(packed.body).toString()).toBe(text)
  })

  test("a hashed file's Brotli copy goes to whoever takes it, and no other file's does", async () => {
    const [text, name] = ['x'.repeat(5000), '/_app/immutable/a.wasm']
    const packed = brotliCompressSync(text)
    const relay = await site({ [name]: text, [`${name}.br`]: packed, 'a.js': 'new', 'a.js.br': packed })
    const { headers, body } = await request(relay, name, { 'accept-encoding': 'gzip, br' })
    expect([body, headers['content-encoding'], headers['content-type'], headers.vary]).toEqual([
      packed,
      'br',
      'application/wasm',
      'Accept-Encoding',
    ])
    expect((await request(relay, name, { 'accept-encoding': 'br;q=0' })).text).toBe(text)
    expect((await request(relay, name)).text).toBe(text)
    expect((await request(relay, name, { 'accept-encoding': 'br', range: 'bytes=0-1' })).text).toBe('xx')
    expect((await request(relay, '/a.js', { 'accept-encoding': 'br' })).text).toBe('new')
  })

  test('a new build is served, though its page has the size and the time of the old one', async () => {
    const folder = tempFolder()
    const deploy = (text: string) => {
      writeFileSync(join(folder, 'next'), text)
      utimesSync(join(folder, 'next'), 1, 1)
      renameSync(join(folder, 'next'), join(folder, 'index.html'))
    }
    deploy('old')
    const relay = await relayFor({ static: folder })
    const { etag } = (await request(relay, '/')).headers
    deploy('new')
    for (const headers of [{ 'if-none-match': etag }, { 'if-modified-since': new Date(1000).toUTCString() }])
      expect(await request(relay, '/', headers)).toMatchObject({ status: 200, text: 'new' })
  })

  test('a read that fails half-way ends that response and no more', async () => {
    const relay = await site()
    const file = new PassThrough()
    const spy = vi.spyOn(fs, 'createReadStream').mockReturnValueOnce(file as never)
    onTestFinished(() => spy.mockRestore())
    file.write('ho')
    const response = await fetch(relay.url.replace('ws', 'http'))
    file.destroy(new Error('EIO'))
    await expect(response.text()).rejects.toThrow()
    expect((await request(relay, '/')).text).toBe('home')
  })

  test('nothing hidden or outside the folder is served, and bad requests do no harm', async () => {
    const relay = await site()
    const paths = ['/../secret.txt', '/%2e%2e/secret.txt', '/..%2fsecret.txt', '/..%5csecret.txt', '/%00.txt']
    for (const path of [...paths, '/.env', '/link.txt']) expect((await request(relay, path)).status).toBe(404)
    expect((await request(relay, '/%E0%A4%A')).status).toBe(400)
    expect((await request(relay, '/', { range: 'bytes=3-1' })).status).toBe(416)
    expect(await request(relay, '/healthz')).toMatchObject({ status: 200, text: 'ok\n' })
  })
})

test('metrics have a port of their own', async () => {
  const relay = await relayFor({ metricsPort: 0 })
  await upload(relay, Author.create())
  expect((await request(relay, '/metrics')).status).toBe(404)
  expect(await (await fetch(relay.metricsUrl!)).text()).toContain('\nkith_entries_stored_total 1\n')
})

test('a mounted relay takes only its own path, and leaves the server running', async () => {
  const server = createServer((_, response) => response.end('the app'))
  onTestFinished(() => void server.close())
  const relay = await relayFor({ server, path: '/sync' })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const client = await upload(relay, Author.create())
  await expect(connect({ url: relay.url.replace('/sync', '/other') }, keyPair())).rejects.toThrow('404')
  await relay.close()
  expect(await client.closed).toBe(1001)
  expect((await request(relay, '/healthz')).text).toBe('the app')
})

test.each<[RelayOptions, string]>([
  [{ port: 70_000 }, 'port'],
  [{ maxSpaceBytes: NaN }, 'maxSpaceBytes'],
  [{ publicUrl: 'relay.test' }, 'public URL'],
  [{ allowCreators: ['did:key:x'] }, 'creator 1'],
  [{ allowOrigins: ['app.test'] }, 'origin'],
  [{ trustProxy: 'everyone' }, 'proxy'],
  [{ static: 'no-such-folder' }, 'no-such-folder'],
  [{ store: 'mysql://user:secret@127.0.0.1/db' }, 'postgres://'],
])('%j is refused', async (options, word) => {
  const message = expect.stringContaining(word)
  await expect(startRelay({ port: 0, ...options })).rejects.toMatchObject({ code: 'invalid-value', message })
})

describe('the SQLite file', () => {
  const contents = (folder: string) =>
    Buffer.concat(readdirSync(folder).map((name) => readFileSync(join(folder, name))))

  test('is refused and left alone if its schema is newer, or if it is no database', async () => {
    const [newer, damaged] = [tempFolder(), tempFolder()]
    const db = new Database(join(newer, 'relay.db'))
    db.exec('pragma user_version = 99')
    db.close()
    writeFileSync(join(damaged, 'relay.db'), 'not a database'.repeat(100))
    for (const [store, code] of [
      [newer, 'newer-format'],
      [damaged, 'storage'],
    ]) {
      const before = contents(store)
      await expect(startRelay({ port: 0, store })).rejects.toMatchObject({ code })
      expect(contents(store).equals(before)).toBe(true)
    }
  })

  test("holds no readable edit, and not even the sealed bytes of a deleted space's", async () => {
    const store = tempFolder()
    const owner = Author.create()
    const sealed = Buffer.from(owner.write('buy oat milk').bytes)
    const client = await upload(await relayFor({ store }), owner)
    expect([sealed, 'oat milk'].map((part) => contents(store).includes(part))).toEqual([true, false])
    await client.push(owner.space, [owner.act({ type: 'delete' })])
    expect(contents(store).includes(sealed)).toBe(false)
  })
})
