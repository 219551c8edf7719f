namespace DcOpt;

/// <summary>Evaluates an objective for the bundle method, split into the parts that are modelled differently.</summary>
internal sealed class BundleOracle(Problem problem, Envelope? envelope)
{
    private readonly double[] scratch = new double[problem.Size];

    /// <summary>Writes the slopes of a cut of f₁, and a subgradient of f₂.</summary>
    public Values Evaluate(ReadOnlySpan<double> x, Cut cut, Span<double> subtractedSlope)
    {
        double convex = problem.Smooth.Gradient(x, cut.OwnSlope) + problem.Opaque.Gradient(x, scratch);
        double rowPenalty = envelope?.Penalty(x) ?? 0;
        double slopeOfParts = Math.Max(Vec.MaxAbs(cut.OwnSlope), Vec.MaxAbs(scratch));
        Vec.AddScaled(1, scratch, cut.OwnSlope);
        cut.OwnSlope.CopyTo(cut.Slope, 0);
        convex += problem.ProximalTerm?.AddGradient(x, cut.Slope) ?? 0;

        // The penalty of a coupling whose rows are not linearised counts as a part of f₁.
        for (int i = 0; envelope is not null && i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            if (LinearisedRows.Takes(envelope.Problem.Couplings[i]))
                continue;
            coupling.Rows(envelope.Estimate).CopyTo(coupling.Rows(cut.Multipliers));
            coupling.Map.Adjoint(x, coupling.Rows(cut.Multipliers), scratch);
            Vec.AddScaled(1, scratch, cut.Slope);
            convex += envelope.Penalties[i];
            rowPenalty -= envelope.Penalties[i];
        }

        double subtracted = problem.Subtracted.Gradient(x, subtractedSlope);
        double total = convex - subtracted + rowPenalty + problem.Simple.Value(x);
        return new Values(convex, subtracted, total, slopeOfParts);
    }

    /// <summary>The values at one point.</summary>
    /// <param name="Convex">f₁, which the cuts model.</param>
    /// <param name="Subtracted">f₂.</param>
    /// <param name="Total">The objective: f₁ − f₂, P, and the penalties of the linearised rows.</param>
    /// <param name="SlopeOfParts">The size of the smooth and the opaque slope, before they cancel.</param>
    public readonly record struct Values(double Convex, double Subtracted, double Total, double SlopeOfParts);
}
