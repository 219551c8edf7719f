namespace DcOpt;

/// <summary>
/// A proximal bundle method for f₁ − f₂ (de Oliveira 2019; Joki, Bagirov, Karmitsa and Mäkelä 2017), with the step
/// control of Kiwiel (1990). f₁ is modelled by cuts and f₂ by one linearisation; P stays exact in the subproblem.
/// </summary>
internal sealed class Bundle(Problem problem, Envelope? envelope) : Method(problem.Size)
{
    private const double Descent = 0.1;

    private readonly CutSet cuts = new(problem.Size, problem.RowCount);
    private readonly Cut mean = new(problem.Size, problem.RowCount);
    private readonly BundleSubproblem subproblem = new(problem.Simple, problem.Size);
    private readonly double[] xi = new double[problem.Size], trialXi = new double[problem.Size], scratch = new double[problem.Size], sample = new double[problem.Size];
    private readonly bool isConvex = problem.Smooth.Parts.Concat(problem.Opaque.Parts).All(part => part.Weight > 0 && part.Term.Is(Traits.Convex));
    private LinearisedRows? rows;
    private SplitMix random = new(12);
    private Sample centre;
    private double t, force, meanError;
    private int nullSteps;
    private bool needsLocality;

    public override ReadOnlySpan<double> Multipliers => mean.Multipliers;

    public override int Patience => 300 + 20 * X.Length;

    private double Reach => Math.Max(Vec.MaxAbs(X), problem.Small(X)) is > 0 and double size ? size : 0.01;

    private double Noise => 1e-14 * (Math.Abs(centre.Convex) + Math.Abs(centre.Subtracted) + Math.Abs(Value));

    public override ReadOnlySpan<double> Aggregate(out double error)
    {
        error = meanError;
        return double.IsFinite(Residual) ? mean.OwnSlope : [];
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        bool isFirst = rows is null;
        rows ??= new LinearisedRows(envelope, X);
        cuts.Clear();
        centre = Probe(X, cuts.Add(), xi);
        rows.Linearise(X, isFirst);
        (Value, force, nullSteps, meanError, needsLocality) = (centre.Total, Math.Max(Vec.MaxAbs(cuts[0].Slope), Vec.MaxAbs(xi)), 0, 0, !isConvex);
        t = (Vec.MaxAbs(X) > 0 ? Vec.MaxAbs(X) : 1) / (force > 0 ? force : 1);
    }

    public override Progress Step()
    {
        if (!double.IsFinite(Value) || !double.IsFinite(force))
            return Progress.NonFinite;

        // A step that rounds away would show a slope of zero.
        t = Math.Max(t, 1e-7 * Vec.MaxAbs(X) / (force > 0 ? force : 1));
        double predicted = SolveSubproblem(xi, t), slope = Vec.MaxAbs(subproblem.Step) / t, error = meanError / (Tolerance.GapShare * Reach);
        if (Report(Math.Max(slope, error)) != Progress.Moved && !double.IsInfinity(Target))
            return Report(Residual);
        Target = double.IsInfinity(Target) ? 1e-3 * Residual : Target;
        if (subproblem.Landing.AsSpan().SequenceEqual(X))
            return Residual == 0 ? Progress.Settled : (t *= slope > error ? 10 : 0.1) * force is > 1e-20 and < 1e20 ? Progress.Moved : Progress.Stalled;
        Cut cut = cuts.Add();
        Sample trial = Probe(subproblem.Landing, cut, trialXi);
        double gain = Value - trial.Total;
        if (double.IsNegativeInfinity(trial.Total))
            return Progress.Unbounded;
        if (!double.IsFinite(gain) || !Vec.IsFinite(cut.Slope) || !Vec.IsFinite(trialXi))
        {
            cuts.RemoveLast();
            t /= 10;
            return Progress.Moved;
        }

        Locate(cut, trial);
        if (gain >= Descent * predicted && gain > 0 || (predicted <= Noise && gain >= -Noise))
            MoveCentre(cut, trial, gain >= 0.5 * predicted && nullSteps == 0);
        else
            StayPut(cut, trial, predicted, slope, error);

        // What is left to gain is below rounding, so only a longer step can still gather cuts that cancel.
        if (predicted <= 100 * Noise && slope > error)
            t = Math.Min(3 * t, 1e12 * Reach / force);
        return Progress.Moved;
    }

    /// <summary>
    /// Tries other linearisations of f₂, taken at random points near and far. Each lies below f₂, so any decrease
    /// of f₁ less that linearisation, beyond its gap, is a decrease of the objective.
    /// </summary>
    public override bool TryEscape(Span<double> better)
    {
        if (problem.Subtracted.All(Traits.Differentiable))
            return false;
        double reach = Math.Max(Vec.MaxAbs(X), problem.Binding.StartSize) is > 0 and double size ? size : 1;
        double worthwhile = 1e-7 * (Math.Abs(Value) + Vec.MaxAbs(xi) * reach) + 100 * Noise;
        for (int attempt = 0; attempt < 24 + 2 * Math.Min(X.Length, 20) && !SolveScope.ShouldStop(); attempt++)
        {
            // Directions come in opposite pairs, so that both sides of a kink are seen.
            if (attempt % 2 == 0)
                random.Fill(sample);
            double radius = (attempt % 2 == 0 ? reach : -reach) * (attempt / 2 % 4) switch { 0 => 1e-4, 1 => 0.1, 2 => 1, _ => 3 };
            Vec.Step(X, radius, sample, better);
            problem.Simple.Box?.Clip(better, better);
            double gap = centre.Subtracted - problem.Subtracted.Gradient(better, trialXi) + Vec.Dot(trialXi, better) - Vec.Dot(trialXi, X);
            if (double.IsFinite(gap) && Vec.MaxDistance(trialXi, xi) > 1e-9 * Vec.MaxAbs(xi) && Descends(gap, worthwhile, reach, better))
                return true;
        }

        return false;
    }

    private bool Descends(double gap, double worthwhile, double reach, Span<double> better)
    {
        double step = 10 * reach / Vec.MaxDistance(trialXi, xi);
        for (int trial = 0; trial < 10 + Math.Min(X.Length, 30) && SolveSubproblem(trialXi, step) > gap + worthwhile; trial++)
        {
            Cut cut = cuts.Add();
            Sample landed = Probe(subproblem.Landing, cut, better);
            if (!double.IsFinite(landed.Total) || !Vec.IsFinite(cut.Slope))
            {
                cuts.RemoveLast();
                step /= 10;
                continue;
            }

            Locate(cut, landed);
            subproblem.Landing.CopyTo(better);
            if (landed.Total < Value - worthwhile)
                return true;
        }

        return false;
    }

    private void Locate(Cut cut, Sample trial)
    {
        (cut.Error, cut.Distance) = (centre.Convex - trial.Convex + Vec.Dot(cut.Slope, subproblem.Step), Vec.Norm(subproblem.Step));
        needsLocality |= cut.Error < -1e-9 * (Math.Abs(centre.Convex) + Math.Abs(trial.Convex) + cut.Distance * Vec.Norm(cut.Slope));
    }

    private void MoveCentre(Cut cut, Sample trial, bool wasModelGood)
    {
        cuts.Recentre(subproblem.Step, trial.Convex - centre.Convex);
        (cut.Error, cut.Distance) = (0, 0);
        subproblem.Landing.CopyTo(X, 0);
        trialXi.CopyTo(xi, 0);
        rows!.Linearise(X, isFirst: false);
        (centre, Value, nullSteps) = (trial, trial.Total, 0);
        force = Math.Max(Math.Max(Vec.MaxAbs(cut.Slope), Vec.MaxAbs(xi)), 0.1 * force) is > 0 and double size ? size : 1;
        t *= wasModelGood ? 3 : 1;
    }

    /// <summary>A null step. t falls if the new cut is from too far away to help, or was not what the model lacked.</summary>
    private void StayPut(Cut cut, Sample trial, double predicted, double slope, double error)
    {
        nullSteps++;
        double modelled = double.NegativeInfinity;
        for (int i = 0; i < cuts.Count - 1; i++)
            modelled = Math.Max(modelled, Vec.Dot(cuts[i].Slope, subproblem.Step) - ErrorOf(cuts[i]));
        bool improvesModel = Vec.Dot(cut.Slope, subproblem.Step) - ErrorOf(cut) - modelled > 0.3 * predicted;
        if (!improvesModel && (predicted > 100 * Noise || error > slope))
            t /= 4;
        else if (nullSteps > 2 && ErrorOf(cut) > 10 * predicted && trial.Total > Value && (error > slope || predicted > 1e4 * Noise))
            t /= 2;
    }

    /// <summary>Without convexity a cut from afar proves nothing here, so distance counts as error (Mifflin 1982).</summary>
    private double ErrorOf(Cut cut) => Math.Max(Math.Abs(cut.Error), needsLocality ? 0.1 * force / Reach * cut.Distance * cut.Distance : 0);

    private double SolveSubproblem(double[] linearisation, double step)
    {
        subproblem.Clear();
        for (int i = 0; i < cuts.Count; i++)
            subproblem.AddCut(cuts[i].Slope, ErrorOf(cuts[i]), cuts[i].Weight);
        rows!.AddTo(subproblem);
        double predicted = subproblem.Solve(X, linearisation, step) + rows.Level;
        meanError = 0;
        for (int i = 0; i < cuts.Count; i++)
        {
            (cuts[i].Weight, cuts[i].IdleSteps) = (subproblem.Weights[i], subproblem.Weights[i] > 0 ? 0 : cuts[i].IdleSteps + 1);
            meanError += cuts[i].Weight * ErrorOf(cuts[i]);
        }

        cuts.Average(mean);
        rows.Read(subproblem.Weights[cuts.Count..], mean.Multipliers);
        return predicted;
    }

    /// <summary>Calls the oracles at a point, filling in a cut and a subgradient of f₂.</summary>
    private Sample Probe(ReadOnlySpan<double> x, Cut cut, Span<double> subtractedSlope)
    {
        double convex = problem.Smooth.Gradient(x, cut.OwnSlope) + problem.Opaque.Gradient(x, scratch), penalty = envelope?.Penalty(x) ?? 0;
        Vec.AddScaled(1, scratch, cut.OwnSlope);
        cut.OwnSlope.CopyTo(cut.Slope, 0);
        convex += problem.ProximalTerm?.AddGradient(x, cut.Slope) ?? 0;
        for (int i = 0; envelope is not null && i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            if (rows!.Holds[i])
                continue;
            coupling.Rows(envelope.Estimate).CopyTo(coupling.Rows(cut.Multipliers));
            coupling.Map.Adjoint(x, coupling.Rows(cut.Multipliers), scratch);
            Vec.AddScaled(1, scratch, cut.Slope);
            (convex, penalty) = (convex + envelope.Penalties[i], penalty - envelope.Penalties[i]);
        }

        double subtracted = problem.Subtracted.Gradient(x, subtractedSlope);
        return new Sample(convex, subtracted, convex - subtracted + penalty + problem.Simple.Value(x));
    }

    private readonly record struct Sample(double Convex, double Subtracted, double Total);
}
