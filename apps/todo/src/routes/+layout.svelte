<script lang="ts">
  import 'todomvc-app-css/index.css'
  import '$lib/styles/base.css'
  import '$lib/styles/controls.css'
  import '$lib/styles/todomvc.css'
  import Shell from '$lib/shell/Shell.svelte'

  let { data, children } = $props()
</script>

<!-- Restoring another identity, here or in another tab, starts the page afresh. -->
{#key data.identity.did}
  <Shell identity={data.identity}>{@render children()}</Shell>
{/key}
