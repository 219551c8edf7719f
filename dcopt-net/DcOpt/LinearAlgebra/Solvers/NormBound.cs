namespace DcOpt;

/// <summary>
/// Shows that no singular value of a matrix E exceeds τ, by conjugate gradients on (τ² − EᵀE)x = b for a random b.
/// While every curvature met is positive, the residual keeps at least the part of b along any larger singular value.
/// So a residual that falls to 10⁻¹² of b leaves room for one only if b missed it by that much, which has a chance of
/// about 10⁻¹²√n. Nothing that an earlier call found enters the proof.
/// </summary>
/// <param name="size">The columns of E.</param>
/// <param name="mayTimeOut">Whether the end of the solve's time leaves the proof open.</param>
internal sealed class NormBound(int size, bool mayTimeOut)
{
    private const double Reduction = 1e-12;

    private readonly double[] residual = new double[size], direction = new double[size], product = new double[size];

    /// <summary>After a refutation, a vector that E stretches by more than the bound.</summary>
    public ReadOnlySpan<double> Witness => direction;

    /// <summary>How much E stretches the witness; 0 unless the bound was refuted.</summary>
    public double Stretch { get; private set; }

    /// <summary>False if the bound is refuted, or still open after so many products with EᵀE.</summary>
    public bool Holds(ISymmetricOperator gram, double bound, int maxProducts)
    {
        new SplitMix(11).Fill(residual);
        residual.CopyTo(direction, 0);
        Stretch = 0;
        double squaredNorm = Vec.Dot(residual, residual);
        double goal = Reduction * Reduction * squaredNorm;
        for (int k = 0; k < maxProducts && !(SolveScope.ShouldStop() && mayTimeOut); k++)
        {
            gram.Multiply(direction, product);
            double stretch = Math.Sqrt(Vec.Dot(direction, product) / Vec.Dot(direction, direction));
            Vec.Step(direction, -1 / bound / bound, product, product);
            double curvature = Vec.Dot(direction, product);
            if (!(curvature > 0))
            {
                Stretch = stretch;
                return false;
            }

            Vec.AddScaled(-squaredNorm / curvature, product, residual);
            double previous = squaredNorm;
            squaredNorm = Vec.Dot(residual, residual);
            if (squaredNorm <= goal)
                return true;
            Vec.Step(residual, squaredNorm / previous, direction, direction);
        }

        return false;
    }
}
