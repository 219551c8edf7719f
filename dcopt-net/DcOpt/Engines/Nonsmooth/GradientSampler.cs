using System.Numerics.Tensors;
using static DcOpt.NonsmoothSettings;

namespace DcOpt;

/// <summary>
/// Gathers gradients next to a point until they cancel. Each is taken against the shortest combination so far, where
/// it must either shorten that or show a way down (Wolfe 1975; Burke, Lewis and Overton 2005). As in a bundle method
/// a gradient is charged for the error of its linearisation, but only beyond what the certificate allows.
/// </summary>
internal sealed class GradientSampler(ExactPenalty penalty, SampleScales scales, int size)
{
    private readonly SampleBalance balance = new(scales, size);
    private readonly PenaltyPoint trial = new(penalty, size), shifted = new(penalty, size);
    private readonly double[] units = new double[size], step = new double[size], scratch = new double[size];
    private SplitMix random = new(37);

    // How far the next sample may lie, as a share of the lengths; and the step for each unit of the mean.
    private double radius, t;
    private double firstValue, shortest, widestRadius;
    private int samples, lastProgress, nextReview;

    public enum State
    {
        Gathering,
        Balanced,

        /// <summary>The centre has fallen by so much that quasi-Newton steps are worth more.</summary>
        Descending,
        Failed,
    }

    public Corral Samples { get; } = new(penalty, size);

    public PenaltyPoint Centre { get; } = new(penalty, size);

    /// <summary>The largest entry of the mean gradient at the last review.</summary>
    public double Residual => Vec.MaxAbs(balance.Mean);

    /// <summary>Whether a linearisation has passed above the function, as it does across a concave kink.</summary>
    public bool HasSeenRidge { get; private set; }

    private double AllowedError => scales.AllowedError(Centre.Objective);

    /// <summary>The gradient at the centre is no sample, since at a kink itself it may be anything.</summary>
    public void Start(PenaltyPoint centre, ReadOnlySpan<double> unitsOfEntries)
    {
        Centre.CopyFrom(centre);
        unitsOfEntries.CopyTo(units);
        Samples.Clear();
        radius = Sampling.FirstShare * scales.Radius;
        widestRadius = Sampling.WidestShare * scales.Radius;
        firstValue = Centre.Value;
        shortest = double.PositiveInfinity;
        samples = lastProgress = nextReview = 0;
        HasSeenRidge = false;
    }

    /// <summary>Takes up to so many samples.</summary>
    public State Gather(int count)
    {
        State state = State.Gathering;
        for (int i = 0; i < count && state == State.Gathering; i++)
            state = Step();
        return state;
    }

    private State Step()
    {
        if (Samples.Count > 0 && IsBalanced())
            return State.Balanced;
        if (firstValue - Centre.Value > Sampling.ClearDescent * AllowedError)
            return State.Descending;
        double leastRadius = scales.HasDifferences ? Sampling.LeastRadiusOfDifferences : Sampling.LeastRadius;
        int patience = Sampling.Patience + Sampling.PatiencePerSample * Samples.Count;
        if (radius < leastRadius || samples++ - lastProgress > patience)
            return State.Failed;

        double reach = PlaceTrial();
        trial.Evaluate();
        if (!trial.IsFinite)
            radius /= Sampling.Shrinkage;
        else if (!scales.HasDifferences || IsRepeatable())
            TakeSample(reach);
        return State.Gathering;
    }

    /// <summary>Writes the trial point, and returns its distance.</summary>
    private double PlaceTrial()
    {
        Probes.Displacement(scales.Lengths, 0, ref random, scratch);
        Vec.Multiply(Samples.Mean, units, step);
        double steepest = Samples.Count > 0 ? Steepest(step) : 0, reach = Math.Min(radius, t * steepest);
        if (reach > 0)
            Vec.Scale(-reach / steepest, step);
        else
            Vec.Scale(reach = radius, scratch, step);

        // The direction runs along the kinks that are known, and differences must keep clear of them.
        if (scales.HasDifferences)
            Vec.AddScaled(Sampling.Scatter * radius, scratch, step);
        Vec.Step(Centre.X, 1, step, trial.X);
        Vec.Subtract(trial.X, Centre.X, step);
        return reach;
    }

    private double Steepest(ReadOnlySpan<double> move)
    {
        double steepest = 0;
        for (int j = 0; j < size; j++)
            steepest = double.MaxNative(steepest, Math.Abs(move[j]) / scales.Lengths[j]);
        return steepest;
    }

    /// <summary>Whether differences give the same gradient on both sides of the trial point.</summary>
    private bool IsRepeatable()
    {
        double allowed = scales.Tolerance.Relative * scales.Worth(Centre.Objective);
        Probes.Displacement(scales.Lengths, 0, ref random, scratch);
        foreach (double side in (ReadOnlySpan<double>)[Sampling.Shifts, -Sampling.Shifts])
        {
            Vec.Step(trial.X, side * SampledCertifier.Shift, scratch, shifted.X);
            shifted.Evaluate();
            for (int j = 0; j < size; j++)
            {
                if (!(Math.Abs(shifted.Gradient[j] - trial.Gradient[j]) * scales.Lengths[j] <= allowed))
                    return false;
            }
        }

        return true;
    }

    private void TakeSample(double reach)
    {
        double along = Vec.Dot(trial.Gradient, step), decrease = Centre.Value - trial.Value;
        double error = decrease + along, free = Sampling.FreeError * AllowedError;
        HasSeenRidge |= error < -free - Escape.RidgeShare * Math.Abs(along);

        // What the samples so far predict for the step, and whether the new one corrects that.
        TensorPrimitives.Divide<double>(step, units, scratch);
        double predicted = MeanExcess() - Vec.Dot(Samples.Mean, scratch);
        bool isUseful = Samples.Count == 0 || along - Excess(error) > -Sampling.UsefulShare * predicted;
        bool isLower = decrease > (isUseful ? free : -scales.Rounding(Centre.Value));
        if (isLower && !isUseful && reach >= widestRadius / 2)
            decrease = Extend();
        if (isLower)
            MoveCentre(decrease);
        if (!isLower && (!isUseful || Math.Abs(error) > free))
            radius = isUseful ? radius / Sampling.Drift : reach / Sampling.Shrinkage;
        else if (!isUseful || Math.Abs(error) < free / Sampling.Shrinkage)
            radius = Math.Min(radius * (isUseful ? Sampling.Drift : Sampling.Shrinkage), widestRadius);

        Corral.Sample sample = Samples.Next();
        trial.X.CopyTo(sample.Point, 0);
        Vec.Multiply(trial.Gradient, units, sample.Vector);
        sample.Error = isLower ? 0 : error;
        Samples.Add(scales.Change * scales.Change / size);
        Reweigh();
    }

    /// <summary>Lengthens the step to the trial point while the value falls. Returns the decrease.</summary>
    private double Extend()
    {
        for (int i = 0; i < Sampling.MaxExtensions; i++)
        {
            Vec.Scale(Search.Growth, step);
            Vec.Step(Centre.X, 1, step, shifted.X);
            shifted.Evaluate();
            if (!shifted.IsFinite || shifted.Value >= trial.Value)
                break;
            trial.CopyFrom(shifted);
        }

        return Centre.Value - trial.Value;
    }

    private void MoveCentre(double decrease)
    {
        Vec.Subtract(trial.X, Centre.X, scratch);
        TensorPrimitives.Divide<double>(scratch, units, scratch);
        Centre.CopyFrom(trial);
        for (int i = Samples.Count - 1; i >= 0; i--)
        {
            Samples[i].Error -= decrease + Vec.Dot(Samples[i].Vector, scratch);
            if (scales.Distance(Samples[i].Point, Centre.X) > Sampling.KeptShare * scales.Radius)
                Samples.Drop(i);
        }

        Samples.Average();
    }

    /// <summary>t is such that the mean so far would just reach the radius.</summary>
    private void Reweigh()
    {
        if (Samples.Count == 1)
            Samples.Average();
        Vec.Multiply(Samples.Mean, units, scratch);
        double negligible = Sampling.Negligible * scales.Tolerance.Relative * scales.Worth(Centre.Objective);
        double norm = Vec.Norm(Samples.Mean);
        t = radius / (norm > 0 ? Steepest(scratch) * Math.Max(1, negligible / norm) : negligible);
        for (int i = 0; i < Samples.Count; i++)
            Samples[i].Offset = Excess(Samples[i].Error) / t;
        Samples.Solve();
        double measure = Vec.Norm(Samples.Mean) + MeanExcess() / widestRadius;
        if (measure < Sampling.Progress * shortest)
            (shortest, lastProgress) = (measure, samples);
    }

    private double Excess(double error) => Math.Max(Math.Abs(error) - Sampling.FreeError * AllowedError, 0);

    private double MeanExcess()
    {
        double mean = 0;
        for (int i = 0; i < Samples.Count; i++)
            mean += Samples[i].Weight * Excess(Samples[i].Error);
        return mean;
    }

    /// <summary>A review passes over all samples, so between reviews the last allowance screens the mean.</summary>
    private bool IsBalanced()
    {
        bool mayPass = true;
        for (int j = 0; j < size && mayPass; j++)
            mayPass = Math.Abs(Samples.Mean[j]) <= Sampling.Margin * balance.Allowed[j] * units[j];
        if (!mayPass && samples < nextReview)
            return false;
        nextReview = samples + 1 + Samples.Count / Sampling.SamplesPerSkip;
        balance.Clear();
        for (int i = 0; i < Samples.Count; i++)
        {
            TensorPrimitives.Divide<double>(Samples[i].Vector, units, scratch);
            balance.Add(Samples[i].Weight, scratch, Samples[i].Error);
        }

        double excess = balance.Excess(Centre.Objective);
        return excess <= Sampling.Margin && balance.Error <= Sampling.Margin * AllowedError;
    }
}
