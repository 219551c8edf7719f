namespace DcOpt;

/// <summary>Moreau envelopes, which any bound term with a prox has.</summary>
internal static class Moreau
{
    /// <summary>The envelope of weight·term with parameter μ; its gradient is written.</summary>
    public static double MoreauEnvelope(
        this Term term, ReadOnlySpan<double> x, double weight, double mu, Span<double> gradient)
    {
        term.Prox(x, mu * weight, null, gradient);
        double value = weight * term.Value(gradient);
        Vec.Subtract(x, gradient, gradient);
        Vec.Scale(1 / mu, gradient);
        return value + mu / 2 * Vec.Dot(gradient, gradient);
    }

    /// <summary>The envelope of the distance to a set, with parameter μ; its gradient is written.</summary>
    public static double SmoothedDistance(this Term set, ReadOnlySpan<double> x, double mu, Span<double> gradient)
    {
        set.Prox(x, 1, null, gradient);
        Vec.Subtract(x, gradient, gradient);
        double distance = Vec.Norm(gradient);
        Vec.Scale(1 / Math.Max(distance, mu), gradient);
        return distance > mu ? distance - mu / 2 : distance * distance / (2 * mu);
    }
}
