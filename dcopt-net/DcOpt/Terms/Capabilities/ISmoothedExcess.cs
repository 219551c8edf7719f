namespace DcOpt;

/// <summary>A set where a convex function h is at most 0, for an h that suits it better than the distance.</summary>
internal interface ISmoothedExcess
{
    /// <summary>The Moreau envelope of h with parameter μ; its gradient is written.</summary>
    double SmoothedExcess(ReadOnlySpan<double> x, double mu, Span<double> gradient);
}

internal static partial class TermCapabilities
{
    /// <summary>The Moreau envelope, and its gradient, of a convex h such that the set is where h ≤ 0.</summary>
    public static double SmoothedExcess(this Term set, ReadOnlySpan<double> x, double mu, Span<double> gradient) =>
        set is ISmoothedExcess own ? own.SmoothedExcess(x, mu, gradient) : set.SmoothedDistance(x, mu, gradient);
}
