<script lang="ts">
  import { page } from '$app/state'
  import PairJoin from '$lib/devices/PairJoin.svelte'

  const link = $derived(page.url.href)
</script>

{#key link}<PairJoin {link} />{/key}
