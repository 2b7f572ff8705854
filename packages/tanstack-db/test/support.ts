import type { Collection } from '@kith/core'
import { createNetwork, type NetworkOptions } from '@kith/core/testing'
import { createCollection } from '@tanstack/db'
import { onTestFinished } from 'vitest'
import { kithCollectionOptions } from '../src/index.js'

/** A test network, closed when the test ends. */
export function network(options: NetworkOptions = {}) {
  const net = createNetwork({ seed: 1, ...options })
  onTestFinished(() => net.close())
  return net
}

/** A TanStack collection over a Kith one, cleaned up when the test ends. */
export function table<T extends object>(source: Collection<T>, options = {}) {
  const made = createCollection({ ...kithCollectionOptions(source), ...options })
  onTestFinished(() => made.cleanup())
  return made
}

/** The same, once it is ready. */
export async function loaded<T extends object>(source: Collection<T>, options = {}) {
  const made = table(source, options)
  await made.preload()
  return made
}

/** Plain copies of rows, in the order of their ids, without the fields that TanStack adds. */
export const plain = (rows) =>
  [...rows]
    .map((row) => Object.fromEntries(Object.entries(row).filter(([key]) => !key.startsWith('$'))))
    .sort((a, b) => (a.id < b.id ? -1 : 1))

/** What a TanStack collection shows. */
export const rowsOf = (collection) => plain(collection.values())

/** Resolves when a TanStack transaction is saved. */
export const saved = (transaction) => transaction.isPersisted.promise

/** The owner of a workspace, and someone else in a role. */
export async function team(role = 'writer', options: NetworkOptions = {}) {
  const net = network(options)
  const [here, there] = [net.device(), net.device()]
  const owner = here.createWorkspace()
  const { did } = await there.identity()
  await owner.grant(did, role)
  await net.settle()
  const guest = there.workspaceFromUrl(owner.url)
  await net.settle()
  return { net, here, there, owner, guest, did }
}
