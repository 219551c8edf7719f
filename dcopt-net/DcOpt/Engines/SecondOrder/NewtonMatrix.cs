namespace DcOpt;

/// <summary>
/// The generalised Hessian of a problem or of its augmented Lagrangian. The stiff part JᵀDJ of the penalties is exact.
/// The rest is exact too where every term has second derivatives, and otherwise a damped BFGS matrix (Powell 1978).
/// </summary>
internal sealed class NewtonMatrix
{
    private readonly Problem problem;
    private readonly Envelope? envelope;
    private readonly DenseHessian builder;
    private readonly SquareMatrix secant = new();
    private readonly bool[] isExplicit;
    private readonly double[] weights, lastEstimate, step, change, image;
    private Probes? probes;
    private bool isScaled;

    public NewtonMatrix(Problem problem, Envelope? envelope, ReadOnlySpan<double> x)
    {
        (this.problem, this.envelope, builder) = (problem, envelope, new(x.Length));
        isExplicit = new bool[problem.Couplings.Length];
        for (int i = 0; i < isExplicit.Length; i++)
            isExplicit[i] = Envelope.HasExplicitRows(problem.Couplings[i], x);
        IsExact = HasSecondDerivatives(problem) && !isExplicit.Contains(false);
        (weights, lastEstimate) = (new double[problem.RowCount], new double[problem.RowCount]);
        (step, change, image) = (new double[x.Length], new double[x.Length], new double[x.Length]);
    }

    public bool IsExact { get; }

    /// <summary>The lower triangle, after <see cref="Build"/>.</summary>
    public SquareMatrix Matrix => builder.Matrix;

    public static bool HasSecondDerivatives(Problem problem) =>
        problem.Smooth.All(Traits.Hessian) && problem.Couplings.All(coupling => coupling.Map.HasCurvature);

    public void Build(ReadOnlySpan<double> x)
    {
        builder.Clear();
        envelope?.Penalty(x);
        envelope?.Estimate.CopyTo(lastEstimate, 0);
        if (IsExact)
        {
            foreach (var (weight, term) in problem.Smooth.Parts)
                term.AddHessian(x, weight, builder);
        }
        else if (secant.Size == 0)
        {
            problem.Gradient(x, change);
            Restart((probes ??= new(x.Length, problem.Simple.Box)).FirstLipschitz(problem, x, change));
        }

        for (int j = 0; j < x.Length; j++)
        {
            if (!IsExact)
                secant.Row(j)[..(j + 1)].CopyTo(Matrix.Row(j));
            Matrix[j, j] += problem.Tilt?.Curvature ?? 0;
        }

        for (int i = 0; i < isExplicit.Length; i++)
        {
            if (isExplicit[i])
                AddRows(problem.Couplings[i], x);
        }
    }

    /// <summary>Forgets the BFGS matrix; false if there was nothing to forget.</summary>
    public bool TryForget()
    {
        bool hadLearnt = isScaled;
        secant.Resize(0);
        isScaled = false;
        return hadLearnt;
    }

    /// <summary>Learns from the step that followed the last <see cref="Build"/>.</summary>
    public void Update(ReadOnlySpan<double> from, ReadOnlySpan<double> gradientFrom, ReadOnlySpan<double> to, ReadOnlySpan<double> gradientTo)
    {
        if (IsExact)
            return;
        Vec.Subtract(to, from, step);
        Vec.Subtract(gradientTo, gradientFrom, change);
        Vec.AddScaled(-(problem.Tilt?.Curvature ?? 0), step, change);
        envelope?.Penalty(to);
        for (int i = 0; i < isExplicit.Length; i++)
        {
            // What the moving multipliers add to the gradient belongs to the exact part.
            Coupling coupling = problem.Couplings[i];
            if (!isExplicit[i])
                continue;
            Vec.Subtract(coupling.Rows(envelope!.Estimate), coupling.Rows(lastEstimate), coupling.Rows(weights));
            coupling.Map.Adjoint(to, coupling.Rows(weights), image);
            Vec.Subtract(change, image, change);
        }

        double curvature = Vec.Dot(step, change);
        if (!isScaled && curvature > 0)
            Restart(curvature / Vec.Dot(step, step));
        isScaled = true;
        for (int j = 0; j < step.Length; j++)
            image[j] = Vec.Dot(secant.Row(j), step);
        double held = Vec.Dot(step, image), share = curvature >= 0.2 * held ? 1 : 0.8 * held / (held - curvature);
        Vec.Scale(share, change);
        Vec.AddScaled(1 - share, image, change);
        curvature = Vec.Dot(step, change);
        for (int j = 0; held > 0 && double.IsFinite(1 / held + 1 / curvature + curvature) && j < step.Length; j++)
        {
            Vec.AddScaled(-image[j] / held, image, secant.Row(j));
            Vec.AddScaled(change[j] / curvature, change, secant.Row(j));
        }
    }

    private void Restart(double curvature)
    {
        secant.Resize(step.Length);
        for (int j = 0; j < step.Length; j++)
        {
            secant.Row(j).Clear();
            secant[j, j] = curvature;
        }
    }

    /// <summary>A row that its prox pins to a kink or a bound has curvature 1/μ.</summary>
    private void AddRows(Coupling coupling, ReadOnlySpan<double> x)
    {
        if (IsExact)
            coupling.Map.AddCurvature(x, coupling.Rows(envelope!.Estimate), builder);
        Span<double> rows = coupling.Rows(weights);
        for (int k = 0; k < rows.Length; k++)
            rows[k] = coupling.Outer.IsFree(k, envelope!.Nearest[coupling.Offset + k]) ? 0 : 1 / envelope.Mu[coupling.Offset + k];
        builder.AddGram(coupling.Map.Jacobian(x), coupling.Map.IsAffine, rows, 1);
    }
}
