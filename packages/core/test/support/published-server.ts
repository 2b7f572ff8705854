import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { mkdtempSync, rmSync } from 'node:fs'
import { createRequire } from 'node:module'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

const MAIN = createRequire(import.meta.url).resolve('@automerge/automerge-repo-sync-server')

// The server has no setting for its host, and does not say which port it was given.
const ON_LOOPBACK = `
  import { Server } from 'node:net'
  const { listen } = Server.prototype
  Server.prototype.listen = function (port, done) {
    return listen.call(this, port, '127.0.0.1', () => (done(), process.send(this.address().port)))
  }
  process.on('disconnect', () => process.exit())`

/** `@automerge/automerge-repo-sync-server` as published, in a process of its own. Its data is in `folder`. */
export async function publishedServer() {
  const folder = mkdtempSync(join(tmpdir(), 'kith-published-'))
  const preload = `data:text/javascript,${encodeURIComponent(ON_LOOPBACK)}`
  const child = spawn(process.execPath, ['--import', preload, MAIN], {
    cwd: folder,
    env: { ...process.env, PORT: '0', DATA_DIR: folder },
    stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
  })
  const exited = once(child, 'exit')
  const failed = exited.then(() => Promise.reject(new Error('The sync server did not start.')))
  const [port] = await Promise.race([once(child, 'message'), failed])
  const close = () => (child.kill(), exited).then(() => rmSync(folder, { recursive: true, force: true }))
  return { url: `ws://127.0.0.1:${port}`, folder, close }
}
