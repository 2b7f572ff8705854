<script lang="ts">
  import { untrack } from 'svelte'
  import { provideClient, type Client } from '../src/index.js'

  const { setup, client }: { setup: () => void; client?: Client } = $props()
  untrack(() => {
    if (client) provideClient(client)
    setup()
  })
</script>
