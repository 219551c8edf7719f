using static DcOpt.WorkingSetSettings;

namespace DcOpt;

/// <summary>Chooses by cost between the two models of a loss on its set: the Gram matrix or the columns.</summary>
internal sealed class ModelChoice(LossOnSet loss)
{
    private readonly GramModel gramModel = new(loss.Set.Factor);
    private readonly ColumnModel columnModel = new(loss.Matrix.Rows);

    /// <summary>The model last built.</summary>
    public QuadraticModel Model { get; private set; } = null!;

    /// <summary>How hard to work on it. A Gram matrix makes sweeps so cheap that it is always solved in full.</summary>
    public Effort Effort { get; private set; }

    /// <summary>Whether the set is too large for a Gram matrix, and its columns cannot be read one by one.</summary>
    public bool HasNoModel => !Set.Columns.HasColumnAccess && Set.Count > Gram.MaxOrder;

    /// <summary>Whether a full solve on the set costs no more than a few passes over A.</summary>
    public bool IsFullSolveCheap
    {
        get
        {
            double factoring = Gram.FactorCost * Math.Pow(Set.Count, 3);
            double forming = loss.IsQuadratic ? 0 : Gram.ChangingRowCost * Set.Columns.Entries * Set.Unknown;
            return factoring + forming < Gram.CheapPasses * loss.Matrix.StoredEntries + Gram.CheapEntries;
        }
    }

    private WorkingColumns Set => loss.Set;

    /// <summary>Builds the model from the rows' present curvatures, with this shift on its diagonal.</summary>
    public void Build(ReadOnlySpan<double> shift, bool isRough)
    {
        if (GramPays(isRough))
        {
            gramModel.Load(Set.Gram(loss.Curvatures, loss.IsQuadratic), loss.Weight, shift);
            (Model, Effort) = (gramModel, Effort.Full);
            return;
        }

        double meanWeight = loss.IsQuadratic ? loss.TypicalCurvature : double.NaN;
        columnModel.Load(Set, loss.Weight, loss.Curvatures, meanWeight, shift);
        (Model, Effort) = (columnModel, isRough ? Effort.Rough : Effort.Full);
    }

    /// <summary>It pays while it is not much larger than the columns, and a rough solve needs few new rows.</summary>
    private bool GramPays(bool isRough)
    {
        long order = Set.Count;
        if (!Set.Columns.HasColumnAccess || order <= (isRough ? Gram.SmallRoughOrder : Gram.SmallOrder))
            return true;
        if (isRough)
            return Set.Unknown <= Gram.MaxRoughRows && order * order <= Set.Columns.Entries;
        int maxOrder = loss.IsQuadratic ? Gram.MaxOrder : Gram.MaxChangingOrder;
        return order <= maxOrder && order * order <= Gram.MaxGrowth * Set.Columns.Entries;
    }
}
