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

    // By coupling: whether its Jacobian has entries, and so a share in the exact part.
    private readonly bool[] isExplicit;
    private readonly double[] rowWork, lastMultipliers;
    private readonly double[] step, change, image;
    private Probes? probes;

    public NewtonMatrix(Problem problem, Envelope? envelope, ReadOnlySpan<double> x)
    {
        (this.problem, this.envelope) = (problem, envelope);
        sink = new DenseHessian(x.Length);
        bfgs = new DampedBfgs(x.Length);
        isExplicit = new bool[problem.Couplings.Length];
        for (int i = 0; i < isExplicit.Length; i++)
            isExplicit[i] = Envelope.HasExplicitRows(problem.Couplings[i], x);
        isExact = HasSecondDerivatives(problem) && !isExplicit.Contains(false);
        IsSurelyConvex = !isExact || IsConvex(problem);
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
        for (int i = 0; i < isExplicit.Length; i++)
        {
            if (isExplicit[i])
                AddRows(problem.Couplings[i], x);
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
        for (int i = 0; i < isExplicit.Length; i++)
        {
            if (!isExplicit[i])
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

    /// <summary>A row that its prox pins to a kink or a bound has curvature 1/μ.</summary>
    private void AddRows(Coupling coupling, ReadOnlySpan<double> x)
    {
        if (isExact)
            coupling.Map.AddCurvature(x, coupling.Rows(envelope!.Estimate), sink);
        Span<double> curvatures = coupling.Rows(rowWork);
        ReadOnlySpan<double> nearest = coupling.Rows(envelope!.Nearest), mu = coupling.Rows(envelope.Mu);
        for (int k = 0; k < curvatures.Length; k++)
            curvatures[k] = coupling.Outer.IsFree(k, nearest[k]) ? 0 : 1 / mu[k];
        sink.AddGram(coupling.Map.Jacobian(x), coupling.Map.IsAffine, curvatures, 1);
    }
}
