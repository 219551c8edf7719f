namespace DcOpt;

/// <summary>
/// The generalised Hessian of a problem or of its augmented Lagrangian. The stiff part JᵀDJ of the penalties is exact.
/// The rest is exact too where every term has second derivatives, and otherwise a <see cref="DampedBfgs"/> matrix.
/// </summary>
internal sealed class NewtonMatrix
{
    private readonly Problem problem;
    private readonly Envelope? envelope;
    private readonly DenseHessian sink;
    private readonly DampedBfgs bfgs;
    private readonly bool isExact;

    // By coupling: its share in the exact part, if its Jacobian has entries and that of its prox is known.
    private readonly PenaltyCurvature?[] penalties;
    private readonly double[] rowWork, lastMultipliers;
    private readonly double[] step, change, image;
    private Probes? probes;

    public NewtonMatrix(Problem problem, Envelope? envelope, ReadOnlySpan<double> x)
    {
        (this.problem, this.envelope) = (problem, envelope);
        sink = new DenseHessian(x.Length);
        bfgs = new DampedBfgs(x.Length);
        penalties = new PenaltyCurvature?[problem.Couplings.Length];
        for (int i = 0; i < penalties.Length; i++)
            penalties[i] = PenaltyCurvature.Fits(problem.Couplings[i], x) ? new(problem.Couplings[i], x.Length) : null;
        isExact = HasSecondDerivatives(problem) && !penalties.Contains(null);
        IsSurelyConvex = (!isExact || IsConvex(problem))
            && problem.Couplings.All(coupling => coupling.Blocks is null || coupling.Outer.IsConvex);
        rowWork = new double[problem.RowCount];
        lastMultipliers = new double[problem.RowCount];
        step = new double[x.Length];
        change = new double[x.Length];
        image = new double[x.Length];
    }

    /// <summary>Whether the matrix is positive semidefinite wherever it is built.</summary>
    public bool IsSurelyConvex { get; }

    /// <summary>The lower triangle, after <see cref="Build"/>.</summary>
    public SquareMatrix Matrix => sink.Matrix;

    private double ProximalCurvature => problem.ProximalTerm?.Curvature ?? 0;

    public static bool HasSecondDerivatives(Problem problem) =>
        problem.Smooth.All(Traits.Hessian) && problem.Couplings.All(coupling => coupling.Map.HasCurvature);

    public void Build(ReadOnlySpan<double> x)
    {
        sink.Clear();
        envelope?.Penalty(x);
        envelope?.Estimate.CopyTo(lastMultipliers, 0);
        if (isExact)
        {
            foreach (var (weight, term) in problem.Smooth.Parts)
                term.AddHessian(x, weight, sink);
        }
        else
        {
            if (bfgs.Matrix.Size == 0)
                bfgs.Restart(ProbeCurvature(x));
            bfgs.Matrix.CopyLowerTriangle(Matrix);
        }

        for (int j = 0; j < x.Length; j++)
            Matrix[j, j] += ProximalCurvature;
        for (int i = 0; i < penalties.Length; i++)
        {
            if (penalties[i] is { } penalty)
                AddRows(problem.Couplings[i], penalty, x);
        }
    }

    /// <summary>Forgets the BFGS matrix; false if there was nothing to forget.</summary>
    public bool TryForget()
    {
        bool hadLearnt = bfgs.HasLearnt;
        bfgs.Forget();
        return hadLearnt;
    }

    /// <summary>Learns from the step that followed the last <see cref="Build"/>.</summary>
    public void Update(
        ReadOnlySpan<double> from,
        ReadOnlySpan<double> gradientFrom,
        ReadOnlySpan<double> to,
        ReadOnlySpan<double> gradientTo)
    {
        if (isExact)
            return;
        Vec.Subtract(to, from, step);
        Vec.Subtract(gradientTo, gradientFrom, change);

        // What the proximal term and the moving multipliers add to the gradient belongs to the exact part.
        Vec.AddScaled(-ProximalCurvature, step, change);
        envelope?.Penalty(to);
        for (int i = 0; i < penalties.Length; i++)
        {
            if (penalties[i] is null)
                continue;
            Coupling coupling = problem.Couplings[i];
            Vec.Subtract(coupling.Rows(envelope!.Estimate), coupling.Rows(lastMultipliers), coupling.Rows(rowWork));
            coupling.Map.Adjoint(to, coupling.Rows(rowWork), image);
            Vec.Subtract(change, image, change);
        }

        bfgs.Update(step, change, image);
    }

    private static bool IsConvex(Problem problem) =>
        problem.Couplings.All(coupling => coupling.Map.IsAffine)
        && problem.Smooth.Parts.All(part => part.Weight > 0 && part.Term.Is(Traits.Convex));

    private double ProbeCurvature(ReadOnlySpan<double> x)
    {
        problem.Gradient(x, change);
        probes ??= new Probes(x.Length, problem.Simple.Box);
        return probes.FirstLipschitz(problem, x, change);
    }

    private void AddRows(Coupling coupling, PenaltyCurvature penalty, ReadOnlySpan<double> x)
    {
        if (isExact)
            coupling.Map.AddCurvature(x, coupling.Rows(envelope!.Estimate), sink);
        penalty.Update(x, envelope!);
        sink.AddGram(penalty.Rows, penalty.IsConstant, penalty.Weights, 1);
    }
}
