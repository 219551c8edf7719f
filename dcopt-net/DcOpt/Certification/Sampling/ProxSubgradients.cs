namespace DcOpt;

/// <summary>A <see cref="ProxPart"/> by values and subgradients: its penalties, and the distance to its sets.</summary>
internal sealed class ProxSubgradients
{
    // Nearer to a set than this share of the point, the step to it is mostly rounding and shows no normal.
    private const double Thickness = 1e-9;

    private readonly ProxPart whole, entrywise;
    private readonly (int[] Entries, ProxSubgradients Terms)[] parts;

    // The term that ties entries together, unless that is a set or in parts.
    private readonly Term? core;
    private readonly double[] scratch, argument, partSlope;

    // Whether an entry is in a part, which then holds its entrywise penalties too.
    private readonly bool[] isInPart;

    public ProxSubgradients(ProxPart whole, int size)
    {
        this.whole = whole;
        ProxPart own = (whole.Core as PartwiseProx)?.Rest ?? whole;
        parts = [.. whole.Parts.Select(part => (part.Entries, new ProxSubgradients(part.Prox, part.Entries.Length)))];
        core = own.IsSeparable || own.Core!.Is(Traits.Set) ? null : own.Core;
        entrywise = own.With(own.IsSeparable ? own.Core : null, null);
        HasSet = own.Core?.Is(Traits.Set) == true || Array.Exists(parts, part => part.Terms.HasSet);
        scratch = new double[size];
        argument = new double[parts.Length > 0 ? size : 0];
        partSlope = new double[argument.Length];
        isInPart = new bool[size];
        foreach (int j in parts.SelectMany(part => part.Entries))
            isInPart[j] = true;
    }

    /// <summary>Whether it holds a set other than bounds.</summary>
    public bool HasSet { get; }

    /// <summary>The slope of the entrywise penalties at zero, which is infinite for L0 and Lp.</summary>
    public double SlopeAtZero(int j) => entrywise.IsSet ? 0 : entrywise.Slopes(j, 0).Right;

    /// <summary>Adds a subgradient of the penalties, and returns their value.</summary>
    public double AddPenalties(ReadOnlySpan<double> v, Span<double> slope)
    {
        for (int j = 0; j < v.Length && !entrywise.IsSet; j++)
            slope[j] += v[j] == 0 || isInPart[j] ? 0 : entrywise.Slopes(j, v[j]).Right;
        foreach (var (entries, terms) in parts)
        {
            terms.AddPenalties(entries.Gather(v, argument), entries.Gather(slope, partSlope));
            entries.Scatter(partSlope, slope);
        }

        if (core is null)
            return whole.Value(v);
        double value = core.Gradient(v, scratch);
        Vec.AddScaled(whole.CoreWeight, scratch, slope);
        return entrywise.Value(v) + whole.CoreWeight * value;
    }

    /// <summary>Adds the gradient of price times the distance to the sets, and returns that product.</summary>
    public double AddDistance(ReadOnlySpan<double> v, double price, Span<double> slope)
    {
        if (!Vec.IsFinite(v))
            return double.NaN;
        v.CopyTo(scratch);
        whole.Enter(scratch);
        Vec.Subtract(v, scratch, scratch);
        double distance = Vec.Norm(scratch), thickness = Thickness * Vec.MaxAbs(v);
        if (distance <= thickness)
            return 0;
        Vec.AddScaled(price / distance, scratch, slope);
        return price * (distance - thickness);
    }
}
