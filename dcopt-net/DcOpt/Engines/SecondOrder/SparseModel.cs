using static DcOpt.SparseNewtonSettings;

namespace DcOpt;

/// <summary>
/// A convex model of an augmented Lagrangian with affine rows, in the step d of x and the step e of each row's prox:
/// <code>
/// Variables(d) + ½ dᵀHd + Slacks(e) + Σ ((Jd)ᵢ − eᵢ)² / 2μᵢ
/// </code>
/// The rows of J are those of the couplings, and then those of the losses, whose μ is the inverse of their curvature
/// and whose e is zero. Subtracted terms are linearised.
/// </summary>
internal sealed class SparseModel
{
    private readonly Problem problem;
    private readonly Envelope envelope;
    private readonly FactoredHessian hessian;
    private readonly double[] squaredNorms;

    public SparseModel(Problem problem, Envelope envelope, double[] x)
    {
        this.problem = problem;
        this.envelope = envelope;
        hessian = new FactoredHessian(x.Length);
        ReadHessian(x);
        Convexify();
        var ofCouplings = problem.Couplings.Select(coupling => new RowStack.Block(coupling.Map.Jacobian(x)));
        Rows = RowStack.Of([.. ofCouplings, .. hessian.Factors]);
        squaredNorms = new double[Rows.Rows];
        Rows.SquaredNorms(ofColumns: false, squaredNorms);
        Variables = new KinkedParabolas(x.Length);
        Slacks = new KinkedParabolas(problem.RowCount);
        Mu = new double[Rows.Rows];
    }

    /// <summary>J.</summary>
    public LinearOperator Rows { get; }

    /// <summary>H, which is positive semidefinite; null for zero.</summary>
    public SparseHessian? Hessian => hessian.Rest;

    /// <summary>Whether the Hessian of the smooth terms is diagonal and positive definite.</summary>
    public bool HasPositiveDiagonal =>
        Hessian is null && hessian.Factors.Count == 0 && Array.TrueForAll(hessian.Diagonal, entry => entry > 0);

    public KinkedParabolas Variables { get; }

    /// <summary>One for each row of the couplings.</summary>
    public KinkedParabolas Slacks { get; }

    public double[] Mu { get; }

    /// <summary>The multipliers of the couplings at the centre.</summary>
    public ReadOnlySpan<double> Estimate => envelope.Estimate;

    /// <summary>The geometric mean of the curvatures that the penalties give along their rows.</summary>
    public double Stiffness()
    {
        double sum = 0;
        int count = 0;
        for (int row = 0; row < problem.RowCount; row++)
        {
            if (squaredNorms[row] == 0)
                continue;
            sum += Math.Log(squaredNorms[row] / envelope.Mu[row]);
            count++;
        }

        return Math.Exp(sum / Math.Max(count, 1));
    }

    /// <summary>Takes the model about x, with at least the damping as the curvature of each entry.</summary>
    public void Build(ReadOnlySpan<double> x, ReadOnlySpan<double> gradient, double damping)
    {
        if (!problem.Smooth.IsQuadratic)
            ReadHessian(x);
        double proximal = problem.ProximalTerm?.Curvature ?? 0;
        for (int j = 0; j < x.Length; j++)
            Variables.Set(j, problem.Simple, j, x[j], gradient[j], hessian.Diagonal[j] + proximal, damping);

        envelope.Penalty(x);
        foreach (Coupling coupling in problem.Couplings)
        {
            for (int k = 0, row = coupling.Offset; k < coupling.Size; k++, row++)
            {
                double least = squaredNorms[row] > 0 ? damping / squaredNorms[row] : 1 / envelope.Mu[row];
                Slacks.Set(row, coupling.Outer, k, envelope.Nearest[row], -envelope.Estimate[row], 0, least);
            }
        }

        envelope.Mu.CopyTo(Mu, 0);
        ReadOnlySpan<double> weights = hessian.Weights;
        for (int i = 0; i < weights.Length; i++)
            Mu[problem.RowCount + i] = 1 / Math.Max(weights[i], LeastWeight);
    }

    private void ReadHessian(ReadOnlySpan<double> x)
    {
        hessian.Clear();
        foreach (var (weight, term) in problem.Smooth.Parts)
            term.AddHessian(x, weight, hessian);
    }

    private void Convexify()
    {
        if (Hessian is null)
            return;
        var (smallest, _) = Lanczos.Extremes(Hessian, Hessian.Size, SpectrumAccuracy, bothEnds: true);
        for (int j = 0; j < Hessian.Size && smallest < 0; j++)
            Hessian.AddDiagonal(j, -ConvexityMargin * smallest);
    }
}
