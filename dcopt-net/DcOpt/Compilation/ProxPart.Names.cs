namespace DcOpt;

// What a part is made of, for the caller to read.
internal sealed partial class ProxPart
{
    public IEnumerable<string> Names()
    {
        if (core is not null)
            yield return core.Name;
        if (!l1.IsAbsent)
            yield return nameof(L1);
        if (Box is not null)
            yield return "bounds";
    }
}
