import { createDecipheriv, createHash, createHmac } from 'node:crypto'
import { readFileSync } from 'node:fs'
import * as Automerge from '@automerge/automerge'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { readImport } from '../../../src/backup/format.js'
import { inspectBackup, KithError } from '../../../src/index.js'
import { codeOf, device, ready } from '../../support/devices.js'

const stored = new Uint8Array(readFileSync(new URL('../../fixtures/backup-1.kith', import.meta.url)))
/** The fixture's owner: the identity whose secret is all zeros. */
const OWNER = `${'abandon '.repeat(23)}art`

const sha256 = (bytes) => createHash('sha256').update(bytes).digest()
const withSum = (body) => Buffer.concat([body, sha256(body)])

/** Bytes with a few stretches replaced, removed or inserted. */
const mutationsOf = (bytes) =>
  fc
    .array(fc.tuple(fc.nat(bytes.length), fc.constantFrom(0, 1, 1, 1, 40), fc.uint8Array({ maxLength: 2 })), {
      minLength: 1,
      maxLength: 3,
    })
    .chain((edits) => fc.tuple(fc.constant(edits), fc.boolean()))
    .map(([edits, keepsLength]) => {
      const mutated = [...bytes]
      for (const [at, gone, added] of edits) mutated.splice(at, keepsLength ? added.length : gone, ...added)
      return Buffer.from(mutated)
    })

function valueOrKithError(run) {
  try {
    return run()
  } catch (error) {
    expect(error).toBeInstanceOf(KithError)
    expect(['invalid-backup', 'newer-format']).toContain(error.code)
    return null
  }
}

describe('a stored backup of format 1', () => {
  it.each([
    ['its owner', { recoveryPhrase: OWNER }, true],
    ['a stranger', {}, false],
  ])('opens for %s', async (_, config, isSameUrl) => {
    const client = device(config)
    await client.identity()
    const doc = await ready(client.docFromUrl(client.importDoc(stored)))
    expect(doc.url === inspectBackup(stored).url).toBe(isSameUrl)
    expect(doc.data).toMatchObject({ title: 'Oslo 🚆', note: { name: 'note.txt', type: 'text/plain' } })
    expect(await (await doc.files.get(doc.data.note)).text()).toBe('Pack the tent.')
  })

  it('has a file that Node opens by the documented recipe', () => {
    const [{ id, key, chunks }] = readImport(stored).backup.files
    const open = (label, data, sealed, associated = Buffer.alloc(0)) => {
      const own = createHmac('sha256', Buffer.from(key, 'hex'))
        .update(`kith/1/${label}\0`)
        .update(data)
        .digest()
      const cipher = createDecipheriv('chacha20-poly1305', own, Buffer.alloc(12), { authTagLength: 16 })
      cipher.setAuthTag(sealed.subarray(-16)).setAAD(associated)
      return Buffer.concat([cipher.update(sealed.subarray(0, -16)), cipher.final()])
    }
    expect(sha256(chunks[0]).toString('hex')).toBe(id)
    expect(open('file-manifest', '', chunks[0].subarray(1), Buffer.of(1))).toEqual(
      Buffer.concat([Buffer.of(14, 1), sha256(chunks[1])]),
    )
    expect(open('file-chunk', Buffer.of(0), chunks[1]).toString()).toBe('Pack the tent.')
  })

  it('is told from a newer one', async () => {
    const newer = withSum(stored.slice(0, -32).fill(3, 8, 9))
    expect(await codeOf(() => inspectBackup(newer))).toBe('newer-format')
  })
})

describe('fuzzing', { timeout: 120_000 }, () => {
  const forged = mutationsOf(stored.subarray(0, -32)).map(withSum)

  it('refuses every damaged backup', () => {
    const damaged = mutationsOf(stored).filter((bytes) => !bytes.equals(stored))
    const property = fc.property(damaged, (bytes) => valueOrKithError(() => inspectBackup(bytes)) === null)
    fc.assert(property, { seed: 1, numRuns: 500 })
  })

  it('gives a value or a KithError for anything behind a good checksum', () => {
    const random = fc
      .uint8Array({ maxLength: 200 })
      .map((tail) => withSum(Buffer.concat([stored.slice(0, 45), tail])))
    const verdicts = new Set()
    const property = fc.property(fc.oneof(forged, random), (bytes) => {
      verdicts.add(valueOrKithError(() => inspectBackup(bytes))?.valid)
    })
    fc.assert(property, { seed: 2, numRuns: 600 })
    expect([...verdicts]).toEqual(expect.arrayContaining([undefined, false]))
  })

  it('imports such a file to a space that is ready or says why not, and never shows altered data', async () => {
    const states = new Set()
    const property = fc.asyncProperty(forged, fc.boolean(), async (bytes, isOwner) => {
      const client = device(isOwner ? { recoveryPhrase: OWNER } : {})
      await client.identity()
      const url = valueOrKithError(() => client.importDoc(bytes))
      if (url) {
        const doc = client.docFromUrl(url)
        expect(['no error', 'invalid-backup', 'newer-format']).toContain(await codeOf(() => doc.whenReady()))
        expect([undefined, 'Trip', 'Oslo 🚆']).toContain(doc.data?.title)
        if (doc.data?.title !== 'Oslo 🚆') expect(doc.status.error).not.toBe(null)
        states.add(doc.status.state)
      }
      await client.close()
    })
    await fc.assert(property, { seed: 3, numRuns: 80 })
    expect([...states].sort()).toEqual(['failed', 'ready'])
  })

  it('survives altered Automerge files whose checksum has been put right', async () => {
    const saved = Automerge.save(Automerge.from({ text: 'hello', list: [1, { a: true }] }, { actor: 'aa' }))
    const client = device()
    await client.identity()
    const edits = fc.array(fc.tuple(fc.integer({ min: 11, max: saved.length - 1 }), fc.nat(255)), {
      minLength: 1,
      maxLength: 3,
    })
    const property = fc.asyncProperty(edits, async (changes) => {
      const bytes = saved.slice()
      for (const [at, byte] of changes) bytes[at] = byte
      bytes.set(sha256(bytes.subarray(8)).subarray(0, 4), 4)
      const doc = client.docFromUrl(client.importDoc(bytes))
      expect(['no error', 'invalid-backup']).toContain(await codeOf(() => doc.whenReady()))
      doc.close()
    })
    await fc.assert(property, { seed: 4, numRuns: 100 })
    expect((await ready(client.docFromUrl(client.importDoc(saved)))).data.text).toBe('hello')
  })
})
