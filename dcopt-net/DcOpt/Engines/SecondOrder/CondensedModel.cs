namespace DcOpt;

/// <summary>
/// A model of an augmented Lagrangian with many quadratic rows. As in SQP (Wilson 1963), the rows are linearised and
/// their Hessians summed into that of the Lagrangian, so the model reads one matrix where the rows read many.
/// </summary>
internal sealed class CondensedModel : IObjective
{
    private readonly Problem problem;
    private readonly Envelope envelope;
    private readonly double[] centre;

    // The quadratic terms of the objective join the summed Hessian; the other terms are evaluated as they are.
    private readonly Summand[] quadratics;
    private readonly Problem otherTerms;
    private readonly DenseHessian hessian;
    private readonly DenseMatrix hessianOperator;

    // The multipliers that the Hessian was summed with.
    private readonly double[] summedWith;
    private bool isSummed;

    // The quadratic terms at the centre.
    private readonly double[] quadraticGradient;
    private double quadraticValue;

    private readonly double[] step, image;

    /// <param name="problem">The problem.</param>
    /// <param name="envelope">Its augmented Lagrangian.</param>
    /// <param name="centre">The iterate. Its owner calls <see cref="MoveToCentre"/> after changing it.</param>
    public CondensedModel(Problem problem, Envelope envelope, double[] centre)
    {
        int n = problem.Size;
        this.problem = problem;
        this.envelope = envelope;
        this.centre = centre;
        quadratics = [.. problem.Smooth.Parts.Where(IsQuadraticForm)];
        var smooth = new TermSum([.. problem.Smooth.Parts.Where(part => !IsQuadraticForm(part))], n);
        otherTerms = problem.With(problem.ProximalTerm, keepSubtracted: true, smooth: smooth);
        hessian = new DenseHessian(n);
        hessianOperator = hessian.Matrix.AsOperator();
        summedWith = new double[problem.RowCount];
        quadraticGradient = new double[n];
        step = new double[n];
        image = new double[n];
        Coupling[] linearised = [.. problem.Couplings.Select(Linearised)];
        Problem withLinearRows = problem.With(problem.ProximalTerm, keepSubtracted: true, couplings: linearised);
        Lagrangian = new Envelope(withLinearRows, this);
    }

    /// <summary>The whole model: this objective plus the penalties of the linearised rows.</summary>
    public Envelope Lagrangian { get; }

    /// <summary>Takes the multipliers and penalties of the true augmented Lagrangian.</summary>
    public void CopyMultipliers() => Lagrangian.CopySettings(envelope);

    /// <summary>Linearises afresh, and sums the Hessians again if the multipliers have drifted this far.</summary>
    public void MoveToCentre(double maxDrift)
    {
        envelope.Penalty(centre);
        quadraticValue = problem.Gradient(centre, quadraticGradient) - otherTerms.Gradient(centre, image);
        Vec.Subtract(quadraticGradient, image, quadraticGradient);

        bool isStale = !isSummed;
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            if (!problem.Couplings[i].Map.HasConstantCurvature)
                continue;
            ((ILocalModel)Lagrangian.Problem.Couplings[i].Map).MoveTo(centre);
            isStale |= Drift(problem.Couplings[i]) > maxDrift;
        }

        Lagrangian.Changed();
        if (isStale)
            SumHessians();
    }

    double IObjective.Value(ReadOnlySpan<double> x) => otherTerms.Value(x) + QuadraticPart(x);

    /// <summary>The objective, plus the curvature that the linearised rows have lost.</summary>
    double IObjective.Gradient(ReadOnlySpan<double> x, Span<double> gradient)
    {
        double value = otherTerms.Gradient(x, gradient) + QuadraticPart(x);
        Vec.AddScaled(1, image, gradient);
        Vec.AddScaled(1, quadraticGradient, gradient);
        return value;
    }

    private static bool IsQuadraticForm(Summand part) => part.Term.Is(Traits.QuadraticForm);

    private static Coupling Linearised(Coupling coupling) =>
        coupling.Map.HasConstantCurvature ? coupling.Through(new Linearisation(coupling.Map)) : coupling;

    /// <summary>Returns the value, and leaves the Hessian times the step in the image.</summary>
    private double QuadraticPart(ReadOnlySpan<double> x)
    {
        Vec.Subtract(x, centre, step);
        if (Vec.Nonzeros(step) == 0)
            image.AsSpan().Clear();
        else
            hessianOperator.MultiplyByTriangle(step, image);
        return quadraticValue + Vec.Dot(step, quadraticGradient) + Vec.Dot(step, image) / 2;
    }

    private void SumHessians()
    {
        envelope.Estimate.CopyTo(summedWith, 0);
        isSummed = true;
        hessian.Clear();
        foreach (var (weight, term) in quadratics)
            term.AddHessian(centre, weight, hessian);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Map.HasConstantCurvature)
                coupling.Map.AddCurvature(centre, coupling.Rows(summedWith), hessian);
        }
    }

    /// <summary>The relative change of the multipliers since the Hessians were summed.</summary>
    private double Drift(Coupling coupling)
    {
        double change = 0, size = 0;
        for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
        {
            // Dividing by the root of a row's penalty makes its multiplier independent of its units.
            double unit = Math.Sqrt(envelope.Mu[row]);
            change += unit * Math.Abs(envelope.Estimate[row] - summedWith[row]);
            size += unit * Math.Abs(envelope.Estimate[row]);
        }

        return Certifier.Ratio(change, size);
    }
}
