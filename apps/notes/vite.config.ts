import { defineConfig } from 'vite'
import solid from 'vite-plugin-solid'

export default defineConfig({
  plugins: [solid()],
  // The CodeMirror plug-in imports Automerge's full entry, which would start a second WebAssembly instance.
  resolve: { alias: [{ find: /^@automerge\/automerge$/, replacement: '@automerge/automerge/slim' }] },
  // The app syncs with its own origin. In development, that passes the socket on to `npm run notes`.
  server: { proxy: { '/sync': { target: 'ws://127.0.0.1:3031', ws: true } } },
  build: { chunkSizeWarningLimit: 6000 },
})
