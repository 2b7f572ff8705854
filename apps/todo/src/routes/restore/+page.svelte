<script lang="ts">
  import Restore from '$lib/devices/Restore.svelte'
  import Page from '$lib/ui/Page.svelte'
</script>

<Page title="Bring your lists here"><Restore /></Page>
