namespace DcOpt;

/// <summary>
/// A form as scales ∘ rows, where the rows have a weight of one on a caller's matrix or on their only entry of x. The
/// matrix can then be used in place, and the scales join the weights of a loss or the limits of a constraint.
/// </summary>
/// <param name="Rows">The rows.</param>
/// <param name="Scales">The scales, none of them zero; null if all are one.</param>
internal sealed record ScaledRows(AffineForm Rows, Values? Scales)
{
    public double Scale(int row) => Scales?[row] ?? 1;

    public static ScaledRows Of(GraphFacts facts, AffineForm form)
    {
        Atom? product = facts.Graph.AtomsIn(form).FirstOrDefault(atom => atom.Op is Op.Operator);
        if (product is null && !facts.IsOnEntries(form))
            return new(form, null);
        if (form.Weights is null)
            return form.CommonWeight == 1 ? new(form, null) : new(form.Over(form.CommonWeight), form.CommonWeight);
        double[] scales = Vec.Filled(form.Size, 1);
        for (int row = 0; row < form.Size; row++)
        {
            for (int place = form.Start(row); place < form.Start(row + 1); place++)
            {
                if (product?.Owns(form.Slot(place)) != false)
                    scales[row] = form.Weight(place);
            }
        }

        return new(form.Over(scales), Values.Compact(scales));
    }
}
