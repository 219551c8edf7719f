namespace DcOpt;

/// <summary>
/// A prox as splitting takes it: from a warm subspace if it is a decomposition, and at first that of the convex
/// relaxation of a penalty, since long steps would make the penalty's own prox keep or drop entries for good.
/// </summary>
internal sealed class RelaxedProx(ProxPart part, Shape shape)
{
    /// <summary>The norm with the penalty's slope at zero; null if the part is convex or has no such norm.</summary>
    public ProxPart? Relaxation => field ??= part is { IsConvex: false, IsSet: false }
        && part.Core!.Split() is var (convex, _) && convex.Is(Traits.Prox)
            ? part.With(convex.Bind(new(shape)), part.Box)
            : null;

    /// <summary>The ρ that makes a part with a relaxation convex; 0 if there is none.</summary>
    public double Concavity =>
        Relaxation is not null && part.Core!.WeakConvexity() is var rho and < double.MaxValue
            ? part.CoreWeight * rho
            : 0;

    public double TypicalSlope(double entrySize) => (Relaxation ?? part).TypicalSlope(entrySize);

    public void Apply(ReadOnlySpan<double> v, double step, bool isRelaxed, Span<double> u)
    {
        ProxPart chosen = (isRelaxed ? Relaxation : null) ?? part;
        if (chosen.Core is ISpectralTerm spectral)
            spectral.ProxRoughly(v, step * chosen.CoreWeight, share: 1, u);
        else
            chosen.Prox(v, step, u);
    }
}
