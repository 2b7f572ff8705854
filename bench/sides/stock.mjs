// Automerge and automerge-repo as they come, with the stock server. The clients have no storage.
import { strictEqual } from 'node:assert'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import * as A from '@automerge/automerge'
import { Repo } from '@automerge/automerge-repo'
import { WebSocketClientAdapter } from '@automerge/automerge-repo-network-websocket'
import { typing } from '../src/data.mjs'
import { memory, timed, traffic } from '../src/meter.mjs'
import { measureLatency, measureServerMemory } from '../src/serving.mjs'

const connect = (url) => new Repo({ network: [new WebSocketClientAdapter(url)] })

/** Resolves once the server has said that it has all of a document. One asked for sooner is `unavailable`. */
function uploaded(repo, handle) {
  const heads = A.getHeads(handle.doc()).join()
  return new Promise((resolve) => {
    repo.networkSubsystem.on('message', function listener({ type, documentId, data }) {
      if (
        type !== 'sync' ||
        documentId !== handle.documentId ||
        A.decodeSyncMessage(data).heads.join() !== heads
      )
        return
      repo.networkSubsystem.off('message', listener)
      resolve()
    })
  })
}

/** Gives a function that makes a document on one client, and opens it on another. */
function pair(url) {
  const [writer, reader] = [connect(url), connect(url)]
  return async (value) => {
    const ours = writer.create(value)
    await uploaded(writer, ours)
    return { ours, theirs: await reader.find(ours.url) }
  }
}

export function latency(job) {
  return measureLatency(job, async (url, onValue) => {
    const { ours, theirs } = await pair(url)({ value: 0 })
    theirs.on('change', ({ doc }) => onValue(doc.value))
    return (value) => ours.change((draft) => void (draft.value = value))
  })
}

export function serverMemory(job) {
  return measureServerMemory(job, (url) => {
    const share = pair(url)
    return (values) => Promise.all(values.map(async (value) => (await share(value)).theirs.doc()))
  })
}

export async function seedText({ n, url, folder }) {
  const { keys } = typing(n)
  const before = await memory()
  let doc = A.from({ text: '' })
  for (const key of keys) doc = A.change(doc, (draft) => A.splice(draft, ['text'], ...key))
  const mb = (await memory()) - before
  const [saved, file] = [A.save(doc), join(folder, 'stored')]
  const written = { mb, kb: saved.length / 1000, keys: keys.length }
  writeFileSync(file, saved)
  if (!url) return { file, written }
  const repo = connect(url)
  const handle = repo.import(saved)
  await uploaded(repo, handle)
  return { file, doc: handle.url, written }
}

export async function reopenText({ n, seed }) {
  const saved = new Uint8Array(readFileSync(seed.file))
  const { ms, text } = await timed(() => ({ text: A.load(saved).text }))
  strictEqual(text, typing(n).text)
  return { ms, ...seed.written }
}

export async function syncText({ n, seed }) {
  const kb = traffic()
  const { ms, text } = await timed(async () => ({
    text: (await connect(seed.url).find(seed.doc)).doc().text,
  }))
  strictEqual(text, typing(n).text)
  return { ms, kb: kb() }
}
