import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { StorageAdapterInterface, StorageKey } from '@automerge/automerge-repo/slim'
import { onTestFinished } from 'vitest'
import { MemoryStorage } from '../../src/storage/memory.js'

/** An empty folder, removed when the test ends. */
export function folder(): string {
  const path = mkdtempSync(join(tmpdir(), 'kith-storage-'))
  onTestFinished(() => rmSync(path, { recursive: true, force: true, maxRetries: 5 }))
  return path
}

/** The stored records whose keys, joined by slashes, match. */
export async function recordsIn(storage: StorageAdapterInterface, pattern: RegExp | string = '') {
  const chunks = await storage.loadRange([])
  return chunks.flatMap(({ key, data }) => (data && key.join('/').match(pattern) ? { key, data } : []))
}

/** A copy of `bytes` with one bit changed. A negative place counts from the end. */
export function flipped(bytes: Uint8Array, at: number): Uint8Array {
  const copy = bytes.slice()
  copy[at < 0 ? copy.length + at : at] ^= 1
  return copy
}

/** Storage that throws what `fault` gives for a call, if it gives anything. */
export class FaultyStorage extends MemoryStorage {
  fault: (call: 'read' | 'write', key: string) => unknown = () => null

  override async save(key: StorageKey, data: Uint8Array) {
    this.#check('write', key)
    return super.save(key, data)
  }

  override async load(key: StorageKey) {
    this.#check('read', key)
    return super.load(key)
  }

  override async loadRange(key: StorageKey) {
    this.#check('read', key)
    return super.loadRange(key)
  }

  #check(call: 'read' | 'write', key: StorageKey): void {
    const error = this.fault(call, key.join('/'))
    if (error) throw error
  }
}

/** A client's document "x", once it is ready. */
export async function open(client) {
  const doc = client.doc('x', { items: [] })
  await doc.whenReady()
  return doc
}

/** Adds each item by an edit of its own, saved before the next. */
export async function add(doc, ...items: unknown[]): Promise<void> {
  for (const item of items) {
    doc.change((data) => void data.items.push(item))
    await doc.flush()
  }
}

/** The part of a key that belongs to an open space. */
export const placeOf = (doc): string => `spaces/${doc.opening.space.id}`
